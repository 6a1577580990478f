"""How each kind of policy is asked for an action."""

import contextlib
import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

Offered = Mapping[str, Callable[[], Any]]  # what a policy may ask for by name; each is made only if it does

# The names that libraries give to what is offered.
_PARAMETERS = {
    **dict.fromkeys(("mask", "masks", "action_mask", "action_masks"), "mask"),
    **dict.fromkeys(("state", "hidden"), "state"),
    **{name: name for name in ("info", "rng", "episode_start", "deterministic")},
}


def new_caller(policy: Any) -> "Caller":
    libraries = {kind.__module__.partition(".")[0] for kind in type(policy).__mro__}
    if isinstance(policy, type):
        raise ValueError(f"the policy is the class {policy.__name__}; give an instance of it")
    if "tianshou" in libraries and hasattr(getattr(policy, "policy", policy), "compute_action"):
        return _Tianshou(getattr(policy, "policy", policy))
    if "tensordict" in libraries:
        return _TorchRL(policy)
    if "sklearn" in libraries:
        return Caller(policy, lambda observation: policy.predict(np.reshape(observation, (1, -1)))[0])
    if callable(getattr(policy, "predict", None)):
        return Caller(policy, policy.predict)
    if "torch" in libraries and hasattr(policy, "forward"):
        return _Module(policy)
    if callable(policy):
        return Caller(policy, policy)
    raise ValueError(
        f"a policy is a function, a torch module or a model with predict, not {type(policy).__name__}"
    )


class Caller:
    """Calls a function with the observation, and with whatever else its signature names."""

    def __init__(self, policy: Any, function: Callable[..., Any], described: Any = None) -> None:
        self.policy, self._function = policy, function
        self._wanted = _wanted(described or function)

    @contextlib.contextmanager
    def playing(self) -> Iterator[None]:
        """No gradients and no dropout, for the block only."""
        torch = sys.modules.get("torch")
        parts = self.policy.modules() if torch and isinstance(self.policy, torch.nn.Module) else []
        training = [part for part in parts if part.training]
        for part in training:
            part.training = False
        try:
            with torch.no_grad() if torch else contextlib.nullcontext():
                yield
        finally:
            for part in training:
                part.training = True

    def __call__(self, observation: Any, offered: Offered, batched: bool) -> tuple[Any, Any]:
        """The policy's answer and its next state. `batched` says if observations can be stacked."""
        return self._call(observation, {name: offered[kind]() for name, kind in self._wanted.items()})

    def _call(self, observation: Any, keywords: dict[str, Any]) -> tuple[Any, Any]:
        answer = self._function(observation, **keywords)
        is_pair = isinstance(answer, tuple) and len(answer) == 2
        if "state" in self._wanted.values():
            if not is_pair:
                raise ValueError("a policy that takes a state must return its answer and the next state")
            return answer[0], answer[1]
        return answer[0] if is_pair and answer[1] is None else answer, None


class _Module(Caller):
    """Gets a batch of one. Of several outputs, such as logits and a value, the first is the answer."""

    def __init__(self, module: Any) -> None:
        if type(module).forward is sys.modules["torch"].nn.Module.forward:
            raise ValueError(f"{type(module).__name__} has no forward; give the part that scores the actions")
        super().__init__(module, module, module.forward)
        self._weights = next(module.parameters(), None)

    def __call__(self, observation: Any, offered: Offered, batched: bool) -> tuple[Any, Any]:
        keywords = {
            name: _tensors(offered[kind](), self._weights, batched) if kind == "mask" else offered[kind]()
            for name, kind in self._wanted.items()
        }
        answer, state = self._call(_tensors(observation, self._weights, batched), keywords)
        return answer[0] if isinstance(answer, tuple) else answer, state


class _TorchRL(Caller):
    """Reads and writes a TensorDict, with the keys of TorchRL's GymEnv."""

    def __init__(self, module: Any) -> None:
        self.policy, self._weights = module, next(module.parameters(), None)

    def __call__(self, observation: Any, offered: Offered, batched: bool) -> tuple[Any, Any]:
        from tensordict import TensorDict
        from tensordict.nn import InteractionType, set_interaction_type

        given = dict(observation) if isinstance(observation, dict) else {"observation": observation}
        given["is_init"] = offered["episode_start"]()
        if "action_mask" in self.policy.in_keys:
            given["action_mask"] = offered["mask"]()
        inputs = TensorDict(_tensors(given, self._weights, False)).update(offered["state"]() or {})
        manner = InteractionType.DETERMINISTIC if offered["deterministic"]() else InteractionType.RANDOM
        with set_interaction_type(manner):
            outputs = self.policy(inputs)
        if "action" not in outputs:
            raise ValueError(f"the policy writes {self.policy.out_keys}, and no 'action'")
        following = outputs.get("next", None)
        return outputs["action"], None if following is None else dict(following.items())


class _Tianshou(Caller):
    def __init__(self, policy: Any) -> None:
        self.policy = policy

    def __call__(self, observation: Any, offered: Offered, batched: bool) -> tuple[Any, Any]:
        from tianshou.data import Batch

        if isinstance(observation, dict):
            stacked = {name: part[None] for name, part in observation.items()}
        else:
            stacked = observation[None]
        outputs = self.policy(Batch(obs=stacked, info={}), offered["state"]())
        return outputs.act, outputs.get("state")


def _wanted(function: Callable[..., Any]) -> dict[str, str]:
    """The function's parameters after the observation, with what each is to get."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # some compiled functions have none
        return {}
    given = getattr(function, "keywords", {})  # through functools.partial
    names = [name for name in list(signature.parameters)[1:] if name in _PARAMETERS and name not in given]
    try:
        signature.bind("observation", **dict.fromkeys(names))
    except TypeError as error:
        offer = ", ".join(dict.fromkeys(_PARAMETERS.values()))
        raise ValueError(f"a policy takes the observation and any of {offer}; this one: {error}") from None
    return {name: _PARAMETERS[name] for name in names}


def _tensors(value: Any, weights: Any, batched: bool) -> Any:
    """On the device of the weights, and in their precision."""
    if isinstance(value, dict):
        return {name: _tensors(entry, weights, batched) for name, entry in value.items()}
    tensor = sys.modules["torch"].tensor(value)
    if weights is not None:
        tensor = tensor.to(weights.device, weights.dtype if tensor.is_floating_point() else tensor.dtype)
    return tensor[None] if batched else tensor
