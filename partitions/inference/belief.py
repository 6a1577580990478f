"""Belief propagation for the degree-corrected planted partition, fitting its parameters as it goes.

After Decelle, Krzakala, Moore and Zdeborova, "Asymptotic analysis of the stochastic block model for modular
networks and its algorithmic applications" (2011). Every group keeps the same share of its edges inside, so
small groups are denser than large ones.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from commgym._common.arrays import Floats, Ints, Records
from commgym.graphs.snapshot import Snapshot, to_matrix
from commgym.partitions.inference.merging import merged_labels
from commgym.partitions.inference.messages import SLOT, TALLY, Messages, Model, count_up, find_reverse, sweep
from commgym.partitions.matching import renumber
from commgym.partitions.scores import community_count

_FIRST_EXCESS = 0.9  # of a node's belief in the group that it starts in
_MERGE_EVERY = 10  # sweeps
_NODES_PER_CALL = 50_000  # so that Ctrl-C is seen soon
_DRIFT_STRIDE = 1.7
_LEAST_BACKGROUND, _LEAST_DRIFT = 1e-3, 2e-3


class Fit(NamedTuple):
    """Where belief propagation ended. Likelihoods are logarithms, per edge, over a graph without groups."""

    beliefs: Records  # nodes x slots of SLOT
    shares: Floats  # of the nodes, by group
    background: float  # the share of the edges that take no notice of groups
    drift: float
    evidence: float  # the Bethe approximation to the likelihood
    prediction: float  # the likelihood of each edge, given all the others
    certainty: float  # the mean of the nodes' largest beliefs
    change: float  # of those in the last sweep

    @property
    def labels(self) -> Ints:
        """Each node's likeliest group, or -1 if nothing is known of it."""
        return np.array(self.beliefs["group"][:, 0], np.int32)

    @property
    def groups(self) -> int:
        """Those that some node is likeliest to be in. Others may have died out."""
        return community_count(self.labels)


def as_counts(graph: Snapshot) -> Snapshot:
    """Without self-loops, and with weights whose variance equals their mean, as that of counts does."""
    weights = graph.weights / graph.weights.max()
    weights /= weights @ weights / weights.sum()
    strength = to_matrix(graph._replace(weights=weights)) @ np.ones(len(graph.present))
    loops = np.zeros(len(strength))
    return graph._replace(weights=weights, loops=loops, strength=strength, volume=float(strength.sum()))


def no_beliefs(nodes: int, slots: int) -> Records:
    beliefs = np.zeros((nodes, slots), SLOT)
    beliefs["group"] = -1
    return beliefs


def belief_matrix(beliefs: Records, groups: int) -> Any:
    """The excesses, as a sparse array of nodes x groups."""
    from scipy import sparse

    listed = np.logical_and.accumulate(beliefs["group"] >= 0, axis=1)
    offsets = np.append(0, np.cumsum(listed.sum(axis=1)))
    values = beliefs["excess"][listed].astype(np.float64)
    return sparse.csr_array((values, beliefs["group"][listed], offsets), (len(beliefs), groups))


class Propagation:
    """Belief propagation on one graph, which must have an edge, from any number of starts."""

    def __init__(self, graph: Snapshot, slots: int = 8) -> None:
        self.graph, self._slots = as_counts(graph), slots
        self._linked = np.diff(graph.offsets) > 0
        self._reverse = np.empty(len(graph.neighbours), np.int64)
        scratch = np.empty_like(self._reverse), graph.offsets.copy(), np.empty_like(graph.offsets)
        find_reverse(self.graph, *scratch, self._reverse)

    def refine(self, labels: Ints, sweeps: int, tolerance: float, merge: bool = True) -> Fit:
        """Start from a partition. `merge` joins the groups that the beliefs do not tell apart."""
        run = self._start(labels)
        while True:
            sweeps -= run.advance(min(sweeps, _MERGE_EVERY), tolerance)
            fit = run.fit()
            if merge and (merged := merged_labels(fit.beliefs, fit.labels, len(fit.shares))) is not None:
                run, sweeps = self._start(merged), max(sweeps, 2)
            elif sweeps <= 0 or fit.change < tolerance:
                return fit

    def follow(self, start: Fit, prior: Records, drift: float, sweeps: int, tolerance: float) -> Fit:
        """Go on from a fit, on any graph of these nodes, with a prior for each node.

        `drift` is a first guess at the share of the nodes for which the prior no longer holds.
        """
        inside = 1 - max(start.background, 0.1) * (1 - float(start.shares @ start.shares))
        run = self._run(start.beliefs.copy(), prior, start.shares, drift, inside)
        run.advance(sweeps, tolerance)
        return run.fit()

    def _start(self, labels: Ints) -> "_Run":
        labels = renumber(np.where(self._linked, labels, -1))
        shares = np.bincount(labels[labels >= 0]) / np.count_nonzero(labels >= 0)
        beliefs = no_beliefs(len(labels), min(self._slots, len(shares)))
        beliefs["group"][:, 0] = labels
        beliefs["excess"][labels >= 0, 0] = _FIRST_EXCESS
        same = np.repeat(labels, np.diff(self.graph.offsets)) == labels[self.graph.neighbours]
        inside = float(self.graph.weights @ same) / self.graph.volume
        return self._run(beliefs, no_beliefs(len(labels), 1), shares, 1.0, inside)

    def _run(self, beliefs: Records, prior: Records, shares: Floats, drift: float, inside: float) -> "_Run":
        incoming = beliefs.view(np.int64).take(self.graph.neighbours, axis=0).view(SLOT)
        messages = Messages(incoming, self._reverse, beliefs, prior, np.zeros(len(shares)))
        return _Run(self.graph, messages, shares, drift, inside)


class _Run:
    """Sweeps, with a step of expectation-maximisation after each."""

    def __init__(
        self, graph: Snapshot, messages: Messages, shares: Floats, drift: float, inside: float
    ) -> None:
        self._graph, self._messages = graph, messages
        self._shares, self._drift, self._inside = shares, drift, inside
        self._remembered = int(np.count_nonzero(messages.prior["group"][:, 0] >= 0))
        self._tally = np.zeros(1, TALLY)

    def advance(self, sweeps: int, tolerance: float) -> int:
        """Returns the number of sweeps made."""
        graph, nodes = self._graph, len(self._graph.present)
        for done in range(1, sweeps + 1):
            self._model = self._fitted()
            self._tally[:] = 0
            for first in range(0, nodes, _NODES_PER_CALL):
                last = min(first + _NODES_PER_CALL, nodes)
                sweep(graph, self._messages, self._model, first, last, self._tally)
            self._inside = float(self._tally["inside"][0]) / graph.volume
            if self._remembered:
                # Plain steps creep, because a few edges say little about whether one node has moved.
                step = (self._tally["redrawn"][0] / self._remembered / self._drift) ** _DRIFT_STRIDE
                self._drift = min(max(self._drift * step, _LEAST_DRIFT), 0.99)
            if self._tally["change"][0] < tolerance * self._known:
                return done
        return sweeps

    def fit(self) -> Fit:
        tally, volume, volumes = self._tally[0], self._graph.volume, self._messages.volumes
        field = float(self._model.pull @ volumes**2)
        constant = math.log(self._background) + 1 - self._background
        return Fit(
            self._messages.beliefs,
            self._shares,
            self._background,
            float(self._drift),
            (2 * tally["node_evidence"] - tally["edge_evidence"]) / volume + field + constant,
            tally["edge_evidence"] / volume - field + constant,
            tally["certainty"] / self._known,
            tally["change"] / self._known,
        )

    def _fitted(self) -> Model:
        sizes, volumes = np.zeros(len(self._shares)), self._messages.volumes
        self._known = count_up(self._graph, self._messages.beliefs, self._shares, sizes, volumes)
        self._shares = (sizes + 1e-3) / (sizes + 1e-3).sum()
        chance = float(volumes @ volumes)
        background = (1 - self._inside) / max(1 - chance, 1e-9) if chance < 0.999 else 1.0
        self._background = background = min(max(background, _LEAST_BACKGROUND), 0.999)
        pull = (1 - background) / (volumes + 2 / self._graph.volume)
        typical = (1 - background) / chance / background
        return Model(self._shares, pull, pull / background, typical, float(self._drift))
