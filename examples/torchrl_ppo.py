"""PPO with TorchRL, on the compiled vector environment.

python examples/torchrl_ppo.py [STEPS]
"""

import sys

import gymnasium as gym
import torch
from tensordict.nn import TensorDictModule, TensorDictSequential
from torch import nn
from torchrl.collectors import Collector
from torchrl.envs import GymWrapper
from torchrl.modules import MaskedCategorical, ProbabilisticActor, ValueOperator
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

import commgym

STEPS = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
COPIES, ROLLOUT, BATCH = 256, 32, 1024
FEATURES, AVAILABLE = len(commgym.envs.FEATURES), commgym.envs.FEATURES.index("available")

torch.manual_seed(0)
torch.set_num_threads(1)
copies = gym.make_vec("commgym/NodeMove-v0", COPIES, graph="mixed(max_nodes=100)", autoreset_mode="Disabled")
envs = GymWrapper(copies, categorical_action_encoding=True)
envs.set_seed(0)

# One network scores every row, so the policy fits any graph.
scorer = nn.Sequential(nn.Linear(FEATURES, 32), nn.ReLU(), nn.Linear(32, 1), nn.Flatten(-2))
actor = ProbabilisticActor(
    TensorDictSequential(
        TensorDictModule(scorer, ["observation"], ["logits"]),
        TensorDictModule(lambda rows: rows[..., AVAILABLE] > 0, ["observation"], ["mask"]),
    ),
    in_keys=["logits", "mask"],
    distribution_class=MaskedCategorical,
    return_log_prob=True,
)
critic = ValueOperator(
    nn.Sequential(nn.Flatten(-2), nn.Linear(6 * FEATURES, 64), nn.ReLU(), nn.Linear(64, 1))
)
advantage = GAE(gamma=0.99, lmbda=0.95, value_network=critic, average_gae=True)
loss = ClipPPOLoss(actor, critic, entropy_coeff=0.05, critic_coeff=0.5)
optimizer = torch.optim.Adam(loss.parameters())

updates = max(STEPS // (COPIES * ROLLOUT), 1)
collector = Collector(
    envs,
    actor,
    frames_per_batch=COPIES * ROLLOUT,
    total_frames=updates * COPIES * ROLLOUT,
    auto_register_policy_transforms=True,
)
for update, rollout in enumerate(collector):
    optimizer.param_groups[0]["lr"] = 0.01 * (1 - update / updates)
    rollout["next", "reward"] = 100 * rollout["next", "reward"]  # one move's gain is tiny
    with torch.no_grad():
        steps = advantage(rollout).reshape(-1)
    for _ in range(2):
        for batch in torch.randperm(len(steps)).split(BATCH):
            terms = loss(steps[batch])
            optimizer.zero_grad()
            (terms["loss_objective"] + terms["loss_critic"] + terms["loss_entropy"]).backward()
            nn.utils.clip_grad_norm_(loss.parameters(), 0.5)
            optimizer.step()
collector.shutdown()

trained = commgym.agents.from_policy(actor, deterministic=False)
for name, player in ("greedy", "greedy"), ("PPO", trained):
    print(name, commgym.detect("sparse(nodes=500, seed=1)", player).modularity)
