"""A reward of your own: modularity, less a charge on communities of more than eight nodes.

From the command line:

    commgym train es --set reward=examples/custom_reward.py:small_communities
"""

import tempfile

import numpy as np

import commgym
from commgym.envs import Step
from commgym.train import train

LARGEST = 8


def small_communities(step: Step) -> float:
    """Each move earns its gain. When a snapshot ends, the share of nodes over the limit is charged."""
    earned = step.gain + step.arrival  # on a stream, gains alone would pay for starting each snapshot badly
    if not step.ends_snapshot:
        return earned
    labels = step.env.labels
    sizes = np.bincount(labels[labels >= 0])
    return earned - float(np.maximum(sizes - LARGEST, 0).sum() / sizes.sum())


def main() -> None:
    graph = "planted(nodes=36, groups=2, degree=6, mixing=0.1"
    with tempfile.TemporaryDirectory() as folder:
        short = {"steps": 100_000, "sweeps": 4, "pairs": 8, "validations": 4, "validation_episodes": 10}
        run = train("es", out=folder, start="learned", graph=f"{graph})", reward=small_communities, **short)
        print("return:", [round(entry["validation/return"], 3) for entry in run.history])
        for name, agent in ("before", "learned"), ("after", run.folder):
            result = commgym.detect(f"{graph}, seed=1)", agent)
            print(name, [len(community) for community in result.communities])


if __name__ == "__main__":
    main()
