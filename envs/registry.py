"""The environments' ids. Their modules load only when one is made."""

import gymnasium as gym

_ENTRY_POINTS = {
    "commgym/NodeMove-v0": "moves.node_move:NodeMoveEnv",
    "commgym/MultilevelMove-v0": "moves.node_move:MultilevelMoveEnv",
    "commgym/FreeMove-v0": "moves.free_move:FreeMoveEnv",
    "commgym/BatchMove-v0": "moves.batch_move:BatchMoveEnv",
    "commgym/ParallelMove-v0": "parallel.parallel_move:ParallelMoveEnv",
    "commgym/PartitionTree-v0": "tree.partition_tree:PartitionTreeEnv",
    "commgym/ConsensusBandit-v0": "consensus.consensus_bandit:ConsensusBanditEnv",
    "commgym/Superarm-v0": "consensus.superarm:SuperarmEnv",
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
                env_id, f"commgym.envs.{entry_point}", vector_entry_point=vector and f"commgym.envs.{vector}"
            )


def environment_class(env_id: str) -> type:
    creator = gym.envs.registration.load_env_creator(str(gym.spec(env_id).entry_point))
    assert isinstance(creator, type)
    return creator
