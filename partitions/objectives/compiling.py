"""Terms as machine code that kernels call by address, so that no kernel is compiled again for a new one."""

import inspect
import math
import pickle
import re
import warnings
from collections.abc import Callable, Hashable
from typing import Any

import numba
from llvmlite import ir
from numba.core.ccallback import CFunc

from commgym._common.jit import INTERPRETED, primitive
from commgym._common.kernel_cache import cache_for
from commgym.partitions.objectives.formula import Term

_SIGNATURE = (numba.float64,) * 5, numba.float64

_ADDRESSES: dict[Hashable, int] = {}
_COMPILED: dict[int, tuple[Term, Any]] = {}  # by address; the code must live as long as any partition may


class OwnTerm:
    """A user's function of `inner, volume, size, total`."""

    def __init__(self, function: Callable[..., float]) -> None:
        self.function = getattr(function, "py_func", function)
        self.name: str = getattr(self.function, "__name__", type(function).__name__)
        if not inspect.isfunction(self.function):
            raise ValueError(f"the objective cannot be compiled: it is a {self.name}, not a plain function")
        try:
            inspect.signature(self.function).bind(*range(4))
        except TypeError:
            raise ValueError(f"the objective {self.name} must take inner, volume, size and total") from None
        # Compiling freezes the values that the function reads, so other values need other code.
        outer = inspect.getclosurevars(self.function)
        read = [*outer.nonlocals.values(), *outer.globals.values(), self.function.__defaults__]
        self.identity = self.function.__code__, self.name, tuple(map(_frozen, read))

    def __call__(self, inner: float, volume: float, size: float, total: float, resolution: float) -> float:
        return float(self.function(inner, volume, int(size), total))

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # takes lambdas and plug-ins, which pickle does not

        return _unpickled_term, (cloudpickle.dumps(self.function),)


def address_of(term: Term) -> int:
    identity = term.identity if isinstance(term, OwnTerm) else term
    if identity not in _ADDRESSES:
        code = None if INTERPRETED else _compile_own(term) if isinstance(term, OwnTerm) else _compile(term)
        address = id(term) if code is None else code.address
        _COMPILED[address], _ADDRESSES[identity] = (term, code), address
    return _ADDRESSES[identity]


def term_at(address: int) -> Term:
    return _COMPILED[address][0]


def _compile(term: Term, cached: bool = True) -> Any:
    code: Any = CFunc(term, _SIGNATURE, locals={}, options={"error_model": "numpy"})
    if cached:
        code._cache = cache_for(term)
    code.compile()
    return code


def _compile_own(own: OwnTerm) -> Any:
    function = numba.njit(own.function, error_model="numpy", boundscheck=True)

    def term(inner: float, volume: float, size: float, total: float, resolution: float) -> float:
        try:
            return float(function(inner, volume, int(size), total))
        except Exception:
            return math.nan

    try:
        with warnings.catch_warnings(action="ignore"):
            return _compile(term, cached=False)
    except Exception as error:
        raise ValueError(f"the objective {own.name} cannot be compiled: {_cause(error)}") from error


def _cause(error: Exception) -> str:
    """The line of Numba's long message that says what is wrong."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    if name := re.search(r"Untyped global name '(\w+)'", text):
        return (
            f"it uses {name[1]}, but may use only numbers, arrays, math, numpy and functions under numba.njit"
        )
    if "<class 'float'>" in text:
        return "it must return one number"
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")]
    return " ".join(lines[: 1 + lines[0].endswith(":")]) if lines else type(error).__name__


def _frozen(value: Any) -> Hashable:
    try:
        return value if callable(value) or inspect.ismodule(value) else pickle.dumps(value)
    except Exception:  # then Numba cannot use it either
        return id(value)


def _unpickled_term(pickled: bytes) -> OwnTerm:
    return OwnTerm(pickle.loads(pickled))


def _define_call(typing_context: Any, address: Any, a: Any, b: Any, c: Any, d: Any, e: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 5)
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])

    return numba.float64(numba.int64, *_SIGNATURE[0]), generate


def _call_interpreted(address: int, a: float, b: float, c: float, d: float, e: float) -> float:
    return term_at(address)(a, b, c, d, e)


call_term = primitive(_define_call, _call_interpreted)
