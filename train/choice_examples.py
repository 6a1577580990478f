"""Episodes of CandidateChoice, with the reward that every action would have earned."""

from typing import Any, NamedTuple

import numpy as np

from commgym._common.arrays import Singles
from commgym.envs.rewards import AGAINST_TRUTH
from commgym.train.recipe import Recipe
from commgym.train.subgraphs import draw_subgraph

_LEAST_LABELLED = 10  # nodes, for a snapshot's rewards to mean anything


class Examples(NamedTuple):
    observations: Singles  # steps x actions x columns
    rewards: Singles  # steps x actions
    weights: Singles  # of the steps


def play_examples(recipe: Recipe, number: int) -> Examples:
    """One episode. No choice changes a later candidate, so it teaches about every policy."""
    rng = np.random.default_rng([recipe.seed, number])
    network = recipe.source.draw(rng)
    if any(network is fixed for fixed in recipe.source.fixed):
        network = draw_subgraph(network, recipe.hyperparameters["subgraph_nodes"], rng)
    env = recipe.new_env()
    env.begin_episode(int(rng.integers(2**63)), {"graph": network})
    return examples_of(env, _LEAST_LABELLED)


def examples_of(env: Any, least_labelled: int = 1) -> Examples:
    """Go through the episode that `env` has begun. A snapshot with too few labelled nodes pays 0."""
    network = env.network
    observations, rewards = [], np.zeros((len(network), env.action_space.n), np.float32)
    for snapshot, truth in enumerate(network.truth):
        observations.append(env.observation())
        if np.count_nonzero(truth >= 0) >= least_labelled:
            for action, labels in env.candidates.items():
                rewards[snapshot, action] = AGAINST_TRUTH[env.reward](labels, truth)
        env.end_snapshot()
    # A stream's snapshots are alike, so together they count for less than as many graphs.
    return Examples(np.array(observations), rewards, np.full(len(network), len(network) ** -0.5, np.float32))
