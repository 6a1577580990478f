"""PPO with Tianshou, on observations that hold their mask.

python examples/tianshou_ppo.py [STEPS]
"""

import sys
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from tianshou.algorithm import PPO
from tianshou.algorithm.modelfree.reinforce import DiscreteActorPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OnPolicyTrainerParams
from torch import nn

import commgym
from commgym.envs import FEATURES, MaskedObservation

STEPS = int(sys.argv[1]) if len(sys.argv) > 1 else 400_000
COPIES, ROLLOUT = 128, 32


class Actor(nn.Module):
    """One network scores every row, so the policy fits any graph."""

    def __init__(self) -> None:
        super().__init__()
        self.scorer = nn.Sequential(nn.Linear(len(FEATURES), 32), nn.ReLU(), nn.Linear(32, 1))

    def forward(self, observation: Any, state: Any = None, info: Any = None) -> tuple[torch.Tensor, Any]:
        logits = self.scorer(torch.as_tensor(observation.obs)).squeeze(2)
        return logits.masked_fill(torch.as_tensor(observation.mask) == 0, -1e8), state


class Critic(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.value = nn.Sequential(
            nn.Flatten(), nn.Linear(6 * len(FEATURES), 64), nn.ReLU(), nn.Linear(64, 1)
        )

    def forward(self, observation: Any) -> Any:
        return self.value(torch.as_tensor(observation.obs))


def make_env() -> gym.Env[Any, Any]:
    env = MaskedObservation(gym.make("commgym/NodeMove-v0", graph="mixed(max_nodes=100)"))
    return gym.wrappers.TransformReward(env, lambda gain: 100 * float(gain))  # one move's gain is tiny


torch.manual_seed(0)
torch.set_num_threads(1)
np.random.seed(0)  # noqa: NPY002 (Tianshou shuffles with it)
envs = DummyVectorEnv([make_env] * COPIES)
envs.seed(0)
policy = DiscreteActorPolicy(actor=Actor(), action_space=envs.action_space[0])
algorithm = PPO(
    policy=policy,
    critic=Critic(),
    optim=AdamOptimizerFactory(lr=0.01),
    ent_coef=0.05,
    max_grad_norm=0.5,
    max_batchsize=COPIES * ROLLOUT,
)
algorithm.run_training(
    OnPolicyTrainerParams(
        training_collector=Collector(algorithm, envs, VectorReplayBuffer(COPIES * ROLLOUT, COPIES)),
        max_epochs=1,
        epoch_num_steps=STEPS,
        collection_step_num_env_steps=COPIES * ROLLOUT,
        update_step_num_repetitions=2,
        batch_size=512,
        verbose=False,
        show_progress=False,
    )
)

trained = commgym.agents.from_policy(policy, wrapper=MaskedObservation)
for name, player in ("greedy", "greedy"), ("PPO", trained):
    print(name, commgym.detect("sparse(nodes=500, seed=1)", player).modularity)
