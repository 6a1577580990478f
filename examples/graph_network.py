"""Train a graph network on ParallelMove with plain PyTorch Geometric. Needs the `pyg` extra.

Each node is an actor and a critic of its own, paid its own share of the reward, and all share one network.
The policy is trained on small generated graphs, and then plays larger ones.
"""

import sys
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from torch import Tensor, nn
from torch.distributions import Categorical
from torch_geometric.nn import SAGEConv
from torch_geometric.utils import scatter

import commgym
from commgym.envs import CANDIDATE_FEATURES, NODE_FEATURES, to_pyg

WIDTH, GRAPHS, STEPS, DISCOUNT, ENTROPY = 16, 4, 16, 0.5, 0.01


class Policy(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.embed = SAGEConv(len(NODE_FEATURES), WIDTH)
        self.row = nn.Linear(len(CANDIDATE_FEATURES), WIDTH)
        self.node, self.community = nn.Linear(WIDTH, WIDTH), nn.Linear(WIDTH, WIDTH)
        self.actor, self.critic = nn.Linear(WIDTH, 1), nn.Linear(2 * WIDTH, 1)

    def forward(self, data: Any) -> tuple[Tensor, Tensor]:
        """The logits of each node's rows, and each node's value."""
        nodes = self.embed(data.x, data.edge_index).relu()
        communities = scatter(nodes, data.community_index[0], dim_size=len(nodes), reduce="mean")
        rows = self.row(4 * data.candidates) + self.node(nodes)[:, None]
        rows = (rows + self.community(communities)[data.community_index.T]).relu()
        logits = self.actor(rows).squeeze(2).masked_fill(~data.mask, -1e9)
        options = (rows * data.mask[:, :, None]).amax(dim=1)
        return logits, self.critic(torch.cat([nodes, options], dim=1)).squeeze(1)

    @torch.no_grad()
    def predict(self, observation: Any) -> Any:
        return self(to_pyg(observation))[0].argmax(dim=1).numpy()


def train(policy: Policy, episodes: int) -> None:
    """One-step actor-critic, on a batch of unequal graphs."""
    envs = [
        gym.make("commgym/ParallelMove-v0", graph="mixed(max_nodes=200)", steps=STEPS) for _ in range(GRAPHS)
    ]
    optimizer = torch.optim.Adam(policy.parameters(), lr=0.01)
    for episode in range(episodes):
        batch = to_pyg([env.reset(seed=GRAPHS * episode + i)[0] for i, env in enumerate(envs)])
        for step in range(STEPS):
            logits, values = policy(batch)
            choice = Categorical(logits=logits, validate_args=False)
            actions = choice.sample()
            parts = np.split(actions.numpy(), batch.ptr[1:-1].tolist())
            transitions = [env.step(part) for env, part in zip(envs, parts, strict=True)]
            batch = to_pyg([observation for observation, *_ in transitions])
            # A node's share shrinks as its graph grows; scaled back, all graphs teach alike.
            shares = [info["node_rewards"] * len(info["node_rewards"]) for *_, info in transitions]
            with torch.no_grad():
                later = DISCOUNT * policy(batch)[1] * (step + 1 < STEPS)
            advantages = torch.from_numpy(np.concatenate(shares)).float() + later - values
            loss = advantages**2 - advantages.detach() * choice.log_prob(actions) - ENTROPY * choice.entropy()
            optimizer.zero_grad()
            loss.mean().backward()
            optimizer.step()


def report(name: str, agent: Any) -> float:
    graphs = "lesmis", "sparse(nodes=1000, seed=1)", "clustered(nodes=1000, seed=1)"
    score = float(np.mean([commgym.detect(graph, agent).modularity for graph in graphs]))
    print(f"{name:10} mean modularity {score:.3f}")
    return score


if __name__ == "__main__":
    torch.manual_seed(0)
    torch.set_num_threads(1)
    policy = Policy()
    agent = commgym.agents.from_policy(policy.predict, env="ParallelMove", observe_features=False)
    report("untrained", agent)
    train(policy, episodes=int(sys.argv[1]) if len(sys.argv) > 1 else 12)
    assert report("trained", agent) > max(report(name, name) for name in ("greedy", "annealing"))
