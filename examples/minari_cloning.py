"""Record a built-in agent as a Minari data set, and clone its behaviour.

python examples/minari_cloning.py [EPISODES]
"""

import os
import sys
import tempfile

import gymnasium as gym
import minari
import numpy as np
import torch
from torch import nn

import commgym

EPISODES = int(sys.argv[1]) if len(sys.argv) > 1 else 40
TEACHER = "learned"  # or any agent, with the environment that it plays

folder = tempfile.TemporaryDirectory()
os.environ["MINARI_DATASETS_PATH"] = folder.name  # leave this out to keep the data set in ~/.minari

env = minari.DataCollector(gym.make("commgym/NodeMove-v0", graph="mixed(max_nodes=200)"), record_infos=True)
for seed in range(EPISODES):
    commgym.agents.demonstrate(TEACHER, env, seed)
env.create_dataset(f"commgym/{TEACHER}-v0", algorithm_name=TEACHER, description=f"{TEACHER} plays NodeMove")
env.close()

# An episode has one more observation and info than it has actions.
episodes = list(minari.load_dataset(f"commgym/{TEACHER}-v0"))
rows = torch.tensor(np.concatenate([episode.observations[:-1] for episode in episodes]))
masks = torch.tensor(np.concatenate([episode.infos["action_mask"][:-1] for episode in episodes]))
actions = torch.tensor(np.concatenate([episode.actions for episode in episodes]))
folder.cleanup()

# One network scores every row, so the clone fits any graph.
torch.manual_seed(0)
torch.set_num_threads(1)
clone = nn.Sequential(nn.Linear(rows.shape[2], 32), nn.ReLU(), nn.Linear(32, 1), nn.Flatten())
optimizer = torch.optim.Adam(clone.parameters(), lr=0.02)
for _ in range(50 * EPISODES):
    batch = torch.randint(len(actions), (256,))
    logits = clone(rows[batch]).masked_fill(masks[batch] == 0, -1e8)
    optimizer.zero_grad()
    torch.autograd.backward(nn.functional.cross_entropy(logits, actions[batch]))
    optimizer.step()

trained = commgym.agents.from_policy(clone)
for name, player in ("greedy", "greedy"), (TEACHER, TEACHER), ("clone", trained):
    print(name, commgym.detect("sparse(nodes=500, seed=1)", player).modularity)
