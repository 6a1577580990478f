"""A network: one or more snapshots over one list of nodes."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from commgym._common.arrays import Ints
from commgym._common.checks import check_integer
from commgym.graphs.pyg import snapshot_data
from commgym.graphs.snapshot import Snapshot, edge_count, edge_list


class Network:
    """An undirected graph, or a stream of them. `commgym.load` and the generators make one.

    Attributes:
        nodes: the user's ids. Every array of labels follows this order.
        snapshots: the graphs, as arrays over positions in `nodes`.
        truth: the known group of each node, snapshots x nodes, with -1 where it is unknown; or None.
        features: nodes x d floats, as a numpy array or a scipy CSR array, the same in all snapshots; or None.
        name: what tables and pictures call the network.
        times: when each snapshot starts, or None.
        notes: what was merged, symmetrised or assumed while reading.
        parameters: the generator that drew it and its arguments; empty for any other network.
    """

    def __init__(
        self,
        snapshots: Iterable[Snapshot],
        nodes: Iterable[Hashable] | None = None,
        *,
        truth: ArrayLike | None = None,
        features: Any = None,
        name: str = "graph",
        times: Sequence[Any] | None = None,
        notes: Iterable[str] = (),
        parameters: Mapping[str, Any] | None = None,
    ) -> None:
        self.snapshots = tuple(snapshots)
        if not any(snapshot.present.any() for snapshot in self.snapshots):
            raise ValueError(f"{name} has no nodes")
        self.nodes: list[Hashable] = list(range(len(self.snapshots[0].present)) if nodes is None else nodes)
        if any(len(snapshot.present) != len(self.nodes) for snapshot in self.snapshots):
            raise ValueError(f"every snapshot of {name} must cover all of its {len(self.nodes)} nodes")
        self.truth = None if truth is None else self._truth_per_snapshot(truth)
        self.features = None if features is None else self._checked_features(features)
        self.name = name
        self.times = None if times is None else list(times)
        self.notes = tuple(notes)
        self.parameters = dict(parameters or {})

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"features": None, "parameters": {}} | state)  # which older pickles lack

    def __len__(self) -> int:
        return len(self.snapshots)

    def __repr__(self) -> str:
        return f"<Network {self.describe()}>"

    def describe(self) -> str:
        """One line on the size of the network and on how it was read."""
        weighted = any((s.weights != 1).any() or (s.loops[s.loops > 0] != 1).any() for s in self.snapshots)
        facts = [
            _count(len(self.nodes), "node"),
            _count(sum(map(edge_count, self.snapshots)), "edge"),
            _count(len(self), "snapshot"),
            "weighted" if weighted else "unweighted",
        ]
        if self.features is not None:
            facts.append(_count(self.features.shape[1], "feature"))
        if self.truth is not None:
            facts.append("with ground truth")
        return "; ".join([f"{self.name}: {', '.join(facts)}", *self.notes])

    def to_networkx(self, snapshot: int = 0) -> Any:
        """One snapshot as a networkx graph of the nodes present in it, with a `weight` on every edge."""
        import networkx as nx

        graph = self.snapshots[check_integer("snapshot", snapshot, -len(self), len(self) - 1)]
        result = nx.Graph()
        result.add_nodes_from(self.nodes[node] for node in np.flatnonzero(graph.present))
        result.add_weighted_edges_from(
            (self.nodes[source], self.nodes[target], weight)
            for source, target, weight in zip(*(column.tolist() for column in edge_list(graph)), strict=True)
        )
        return result

    def to_pyg(self, snapshot: int = 0) -> Any:
        """One snapshot as PyTorch Geometric's `Data`, in which node i is `nodes[i]`.

        It has `edge_index` (both directions) and `edge_weight`; also `x` if there are features, and `y` if
        there is ground truth. An absent node has no edges, and -1 in `y`.
        """
        number = check_integer("snapshot", snapshot, -len(self), len(self) - 1)
        truth = None if self.truth is None else self.truth[number]
        return snapshot_data(self.snapshots[number], self.features, truth)

    def _truth_per_snapshot(self, truth: ArrayLike) -> Ints:
        groups = np.asarray(truth)
        shapes = [(len(self.nodes),), (len(self), len(self.nodes))]
        if groups.dtype.kind not in "iu" or groups.shape not in shapes:
            raise ValueError(f"truth must be whole numbers in an array of shape {shapes[0]} or {shapes[1]}")
        present = np.array([snapshot.present for snapshot in self.snapshots])
        return np.where(present & (groups >= 0), groups.astype(np.int32), np.int32(-1))

    def _checked_features(self, features: Any) -> Any:
        matrix = float_matrix(features)
        if matrix.shape[0] != len(self.nodes) or not matrix.shape[1]:
            wanted = f"a row for each of the {len(self.nodes):,} nodes, and at least one column"
            raise ValueError(f"features must have {wanted}, but their shape is {matrix.shape}")
        dense = isinstance(matrix, np.ndarray)
        if not np.isfinite(matrix if dense else matrix.data).all():
            if dense:
                row, column = np.argwhere(~np.isfinite(matrix))[0]
            else:
                row, column = np.transpose(matrix.tocoo().coords)[~np.isfinite(matrix.data)][0]
            place = f"node {self.nodes[row]!r} has {matrix[row, column]} in column {column}"
            raise ValueError(f"features must be finite numbers, not NaN or infinite, but {place}")
        return matrix


def float_matrix(values: Any) -> Any:
    """Rows of features as a numpy or scipy CSR array, in the smallest floats that lose nothing."""
    sparse = hasattr(values, "tocsr")
    if sparse:
        from scipy.sparse import csr_array

        matrix = csr_array(values if values.ndim == 2 else values.reshape(-1, 1))
    else:
        try:
            matrix = np.asarray(values)
            matrix = matrix.astype(np.float64) if matrix.dtype.kind == "O" else matrix
        except (TypeError, ValueError) as error:
            raise ValueError(f"features must be numbers in rows of one length ({error})") from None
    if matrix.dtype.kind not in "biuf":
        raise ValueError(f"features must be real numbers, not {matrix.dtype}")
    if matrix.ndim not in (1, 2):
        raise ValueError(f"features must be a matrix of nodes x features, not of shape {matrix.shape}")
    matrix = matrix.astype(np.float32 if np.can_cast(matrix.dtype, np.float32) else np.float64, copy=False)
    return matrix if sparse else np.ascontiguousarray(matrix[:, None] if matrix.ndim == 1 else matrix)


def changed(network: Network, **parts: Any) -> Network:
    """A copy of the network with other snapshots, truth or features."""
    names = ("snapshots", "nodes", "truth", "features", "name", "times", "notes", "parameters")
    return Network(**{name: getattr(network, name) for name in names} | parts)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
