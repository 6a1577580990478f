"""Train a policy on an objective of your own, and beat `greedy` on it. It needs no torch.

From the command line:

    commgym train es --set objective=examples/own_objective.py:density
"""

import tempfile

import commgym
from commgym.train import train


def density(inner: float, volume: float, size: float, total: float) -> float:
    """Modularity density: a node's degree inside its community less that outside, on average."""
    return (4 * inner - volume) / size


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        short = {"steps": 3_000_000, "validations": 3, "validation_episodes": 20}
        train("es", out=folder, objective=density, graph="mixed(max_nodes=150)", **short)
        for graph in "lesmis", "lfr(nodes=1000, seed=1)", "clustered(nodes=1000, seed=1)":
            greedy, trained = (
                commgym.detect(graph, agent, objective=density) for agent in ("greedy", folder)
            )
            print(f"{graph}: greedy {greedy.objective:.1f}, trained {trained.objective:.1f}")


if __name__ == "__main__":
    main()
