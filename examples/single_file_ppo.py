"""PPO from top to bottom, in CleanRL's manner. It needs only torch.

python examples/single_file_ppo.py [STEPS]
"""

import sys

import gymnasium as gym
import torch
from torch import nn
from torch.distributions import Categorical

import commgym

STEPS = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
COPIES, ROLLOUT, BATCH, EPOCHS = 256, 32, 1024, 2
LEARNING_RATE, GAMMA, LAMBDA, CLIP, ENTROPY = 0.01, 0.99, 0.95, 0.2, 0.05
REWARD_SCALE = 100  # one move's gain is tiny
FEATURES = len(commgym.envs.FEATURES)


class Agent(nn.Module):
    """One network scores every row, so the policy fits any graph."""

    def __init__(self) -> None:
        super().__init__()
        self.actor = nn.Sequential(nn.Linear(FEATURES, 32), nn.ReLU(), nn.Linear(32, 1))
        self.critic = nn.Sequential(nn.Linear(2 * FEATURES, 64), nn.ReLU(), nn.Linear(64, 1))

    def forward(self, rows: torch.Tensor, mask: torch.Tensor) -> tuple[Categorical, torch.Tensor]:
        logits = self.actor(rows).squeeze(2).masked_fill(mask == 0, -1e8)
        value = self.critic(torch.cat([rows[:, 0], rows.mean(dim=1)], dim=1)).squeeze(1)
        return Categorical(logits=logits, validate_args=False), value


torch.manual_seed(0)
torch.set_num_threads(1)
envs = gym.make_vec("commgym/NodeMove-v0", COPIES, graph="mixed(max_nodes=100)", autoreset_mode="SameStep")
agent = Agent()
optimizer = torch.optim.Adam(agent.parameters())
observation, info = envs.reset(seed=0)
updates = max(STEPS // (COPIES * ROLLOUT), 1)

for update in range(updates):
    optimizer.param_groups[0]["lr"] = LEARNING_RATE * (1 - update / updates)

    steps = []
    with torch.no_grad():
        for _ in range(ROLLOUT):
            rows, mask = torch.tensor(observation), torch.tensor(info["action_mask"])
            choice, value = agent(rows, mask)
            action = choice.sample()
            observation, reward, ended, _, info = envs.step(action.numpy())
            outcome = torch.tensor(REWARD_SCALE * reward).float(), torch.tensor(~ended)
            steps.append((rows, mask, action, choice.log_prob(action), value, *outcome))
        following = agent(torch.tensor(observation), torch.tensor(info["action_mask"]))[1]
    rows, masks, actions, log_probs, values, rewards, going_on = map(torch.stack, zip(*steps, strict=True))

    advantages, advantage = torch.zeros_like(rewards), torch.zeros(COPIES)
    for t in reversed(range(ROLLOUT)):
        error = rewards[t] + GAMMA * going_on[t] * following - values[t]
        advantages[t] = advantage = error + GAMMA * LAMBDA * going_on[t] * advantage
        following = values[t]

    data = [part.flatten(0, 1) for part in (rows, masks, actions, log_probs, advantages, advantages + values)]
    for _ in range(EPOCHS):
        for batch in torch.randperm(COPIES * ROLLOUT).split(BATCH):
            rows, mask, action, log_prob, advantage, target = (part[batch] for part in data)
            choice, value = agent(rows, mask)
            ratio = (choice.log_prob(action) - log_prob).exp()
            advantage = (advantage - advantage.mean()) / (advantage.std() + 1e-8)
            gain = torch.min(ratio * advantage, ratio.clamp(1 - CLIP, 1 + CLIP) * advantage)
            loss = 0.5 * (value - target).square() - gain - ENTROPY * choice.entropy()
            optimizer.zero_grad()
            torch.autograd.backward(loss.mean())
            nn.utils.clip_grad_norm_(agent.parameters(), 0.5)
            optimizer.step()

trained = commgym.agents.from_policy(agent, deterministic=False)
for name, player in ("greedy", "greedy"), ("PPO", trained):
    print(name, commgym.detect("sparse(nodes=500, seed=1)", player).modularity)
