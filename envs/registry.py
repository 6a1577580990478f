"""The environments' ids. Their modules load only when one is made."""

import gymnasium as gym

from commgym._common.checks import check_choice

_ENTRY_POINTS = {
    "commgym/NodeMove-v0": "moves.node_move:NodeMoveEnv",
    "commgym/MultilevelMove-v0": "moves.node_move:MultilevelMoveEnv",
    "commgym/FreeMove-v0": "moves.free_move:FreeMoveEnv",
    "commgym/BatchMove-v0": "moves.batch_move:BatchMoveEnv",
    "commgym/ParallelMove-v0": "parallel.parallel_move:ParallelMoveEnv",
    "commgym/PartitionTree-v0": "tree.partition_tree:PartitionTreeEnv",
    "commgym/ConsensusBandit-v0": "consensus.consensus_bandit:ConsensusBanditEnv",
    "commgym/Superarm-v0": "consensus.superarm:SuperarmEnv",
    "commgym/HiddenPairs-v0": "consensus.hidden_pairs:HiddenPairsEnv",
    "commgym/CandidateChoice-v0": "choice.candidate_choice:CandidateChoiceEnv",
}
_VECTOR_ENTRY_POINTS = {
    "commgym/NodeMove-v0": "moves.vector:NodeMoveVectorEnv",
    "commgym/MultilevelMove-v0": "moves.vector:MultilevelMoveVectorEnv",
}
ENVIRONMENTS = tuple(_ENTRY_POINTS)


def register_environments() -> None:
    for env_id, entry_point in _ENTRY_POINTS.items():
        vector = _VECTOR_ENTRY_POINTS.get(env_id)
        if env_id not in gym.registry:
            gym.register(
                env_id,
                f"commgym.envs.{entry_point}",
                vector_entry_point=vector and f"commgym.envs.{vector}",
                # On the first steps it walks through every node's mask in Python, which can take seconds.
                disable_env_checker=env_id == "commgym/ParallelMove-v0",
            )


def environment_class(env_id: str) -> type:
    creator = gym.envs.registration.load_env_creator(str(gym.spec(env_id).entry_point))
    assert isinstance(creator, type)
    return creator


def environment_id(name: str) -> str:
    """`NodeMove`, `NodeMove-v0` and `commgym/NodeMove-v0` are one environment."""
    spellings = {
        spelling: env_id
        for env_id in ENVIRONMENTS
        for spelling in (env_id, env_id.removeprefix("commgym/"), short_name(env_id))
    }
    return spellings[check_choice("environment", name, spellings)]


def short_name(env_id: str) -> str:
    return env_id.removeprefix("commgym/").rpartition("-v")[0]
