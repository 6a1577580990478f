import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from commgym.envs import MaskedObservation


@pytest.mark.filterwarnings("ignore:.*is different from the unwrapped version")
@pytest.mark.parametrize("name", ["NodeMove", "FreeMove"])
@pytest.mark.parametrize("keys", [("obs", "mask"), ("observations", "action_mask")])
def test_the_dictionary_holds_the_observation_and_the_mask(name, keys):
    plain = gym.make(f"commgym/{name}-v0", graph="karate")
    wrapped = gym.make(MaskedObservation(gym.make(f"commgym/{name}-v0", graph="karate"), keys).spec)
    check_env(wrapped, skip_render_check=True)
    plain.reset(seed=0)
    wrapped.reset(seed=0)
    plain.action_space.seed(0)
    for _ in range(50):
        action = plain.action_space.sample()
        (observation, *_, info), both = plain.step(action), wrapped.step(action)[0]
        assert np.array_equal(both[keys[0]], observation)
        assert np.array_equal(both[keys[1]], np.hstack(info["action_mask"]))


def test_what_has_no_such_dictionary_is_refused():
    with pytest.raises(ValueError, match="changes size"):
        MaskedObservation(gym.make("commgym/ParallelMove-v0"))
    with pytest.raises(ValueError, match="two names"):
        MaskedObservation(gym.make("commgym/NodeMove-v0"), "mask")
