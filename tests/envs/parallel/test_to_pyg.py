import gymnasium as gym
import numpy as np
import pytest

from commgym.envs import to_pyg

pytest.importorskip("torch_geometric")


def observation_of(graph):
    env = gym.make("commgym/ParallelMove-v0", graph=graph)
    observation, _ = env.reset(seed=0)
    return env.step(observation["candidates"][:, :, 0].argmax(axis=1))[0]


def test_data_shares_the_observations_arrays():
    observation = observation_of("karate")
    data = to_pyg(observation)
    assert data.validate()
    assert data.is_undirected()
    assert (data.num_nodes, data.num_edges) == (34, 2 * 78)
    for key in ("x", "edge_index", "edge_weight", "candidates", "mask"):
        assert np.shares_memory(data[key].numpy(), observation[key])


def test_a_batch_of_unequal_graphs_keeps_their_communities_apart():
    small, large = observation_of("karate"), observation_of("lesmis")
    batch = to_pyg([small, large])
    assert batch.validate()
    assert batch.candidates.shape[0] == batch.mask.shape[0] == 34 + 77
    assert np.array_equal(batch.community_index.T[34:], large["communities"] + 34)
    assert (batch.batch[batch.community_index] == batch.batch).all()
    assert np.array_equal(batch[1].community_index.T, large["communities"])


def test_a_vector_environments_observation_is_a_batch():
    observation, _ = gym.make_vec("commgym/ParallelMove-v0", 3, graph="karate").reset(seed=0)
    assert to_pyg(observation).ptr.tolist() == [0, 34, 68, 102]


@pytest.mark.parametrize("other", [np.zeros((6, 16)), {}, [], None])
def test_anything_else_is_refused(other):
    with pytest.raises(ValueError, match="ParallelMove"):
        to_pyg(other)
