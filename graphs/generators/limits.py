"""Limits that stop one line of text from taking all memory. docs/generators.md states them."""

from commgym._common.checks import check_integer
from commgym.graphs.readers.limits import MOST_NODE_SNAPSHOTS, MOST_SNAPSHOTS

MOST_NODES = 20_000_000
MOST_EDGES = 200_000_000
MOST_FEATURE_VALUES = 200_000_000


def check_nodes(nodes: int, fewest: int = 1) -> int:
    return check_integer("nodes", nodes, fewest, MOST_NODES)


def check_size(nodes: int, degree: float, snapshots: int = 1, features: int = 0) -> None:
    """Check all that a network would hold, before any of it is drawn. `nodes` and `degree` are checked."""
    snapshots = check_integer("snapshots", snapshots, 1, MOST_SNAPSHOTS)
    features = check_integer("features", features)
    for amount, limit, unit, causes in (
        (int(nodes) * snapshots, MOST_NODE_SNAPSHOTS, "nodes times snapshots", "nodes or snapshots"),
        (round(int(nodes) * snapshots * degree / 2), MOST_EDGES, "edges", "nodes, degree or the length"),
        (int(nodes) * features, MOST_FEATURE_VALUES, "feature values", "nodes or features"),
    ):
        if amount > limit:
            raise ValueError(f"{amount:,} {unit} are above a generator's limit of {limit:,}; lower {causes}")
