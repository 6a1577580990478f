"""Running the methods on each snapshot in turn. What they propose does not depend on what was chosen."""

from typing import Any, NamedTuple

import numpy as np

from commgym._common.arrays import Ints, Singles
from commgym.envs.choice.fits import log_likelihood
from commgym.envs.choice.methods import METHODS, RATES, Method
from commgym.envs.choice.view import Effort, View, reweighted, tempered
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.inference.belief import Fit
from commgym.partitions.inference.contextual import refine_with_features
from commgym.partitions.inference.kmeans import kmeans
from commgym.partitions.inference.similarity import principal_components, smoothed, with_similar
from commgym.partitions.matching import renumber
from commgym.partitions.memory import remember
from commgym.partitions.state import carry_over, singletons

LARGE = 100_000  # edges, above which fewer methods run
_DIMENSIONS, _HOPS, _NEIGHBOURS = 32, 4, 15
_FORGOTTEN = 0.08  # of the lightest new edge; older edges cost time and say little
_TOLERANCE = 1.5e-3
_FULL_EFFORT, _LARGE_EFFORT, _LATER_EFFORT = Effort(4, 6, 24), Effort(2, 7, 24), Effort(2, 3, 10)
_FOLLOWERS = ("follow", "restart")


class Candidate(NamedTuple):
    labels: Ints  # of the nodes present, numbered from 0
    fit: Fit | None = None  # if beliefs made it


class Proposals(NamedTuple):
    """What one snapshot gave. Candidates and forecasts are keyed by action."""

    candidates: dict[int, Candidate]
    views: dict[str, View]
    snapshot: Snapshot  # with tempered weights
    points: Singles | None  # the principal components of the features
    forecasts: dict[int, float]  # how well the candidates of the snapshot before fit this one


class Proposer:
    def __init__(self, features: Any, rng: np.random.Generator) -> None:
        self._rng = rng
        self._points = None if features is None else principal_components(features, _DIMENSIONS, rng)
        self._sums: dict[str, Snapshot] = {}
        self._before: dict[int, Candidate] = {}

    def propose(self, given: Snapshot) -> Proposals:
        graph = tempered(given)
        self._later, self._large = bool(self._sums), len(graph.neighbours) > 2 * LARGE
        self._effort = _LATER_EFFORT if self._later else _LARGE_EFFORT if self._large else _FULL_EFFORT
        self._views = {
            name: View(each, self._rng, self._effort)
            for name, each in self._graphs(given, graph).items()
            if len(each.neighbours)
        }
        self._forecasts = {
            action: log_likelihood(graph, carry_over(_known_labels(candidate), graph))
            for action, candidate in self._before.items()
        }
        self._found: dict[int, Candidate] = {}
        for action, method in enumerate(METHODS):
            if self._applies(method):
                labels, fit = self._run(method)
                known = np.diff(self._views[method.view].graph.offsets) > 0
                if fit is not None:
                    known = labels >= 0
                self._found[action] = Candidate(renumber(carry_over(np.where(known, labels, -1), graph)), fit)
        candidates = {0: Candidate(renumber(singletons(graph)))} | self._found
        if "snapshot" in self._views:  # a snapshot without edges must not break the chain of beliefs
            self._before = candidates
        return Proposals(candidates, self._views, graph, self._points, self._forecasts)

    def _graphs(self, given: Snapshot, graph: Snapshot) -> dict[str, Snapshot]:
        graphs = {"snapshot": graph}
        if len(given.weights) and given.weights.min() < given.weights.max():
            graphs["weights"] = reweighted(given, given.weights / given.weights.max())
        if self._points is not None and len(graph.neighbours):
            self._smoothed = smoothed(graph, self._points, _HOPS)
            graphs["features"] = with_similar(graph, self._smoothed, _NEIGHBOURS, self._rng)
        self._sums = {
            name: remember(self._sums.get(name), graph, rate, _FORGOTTEN) for name, rate in RATES.items()
        }
        return graphs | self._sums if self._later else graphs

    def _applies(self, method: Method) -> bool:
        if method.view not in self._views or not (
            method.later if self._later else method.large or not self._large
        ):
            return False
        if method.start in _FOLLOWERS:
            return self._earlier_fit(method) is not None
        return method.finish != "features" or "features" in self._views

    def _run(self, method: Method) -> tuple[Ints, Fit | None]:
        propagation, sweeps = self._views[method.view].propagation, self._effort.belief_sweeps
        if method.start in _FOLLOWERS:
            earlier = self._earlier_fit(method)
            assert earlier is not None
            drift = 0.1 if method.start == "restart" else method.setting or min(max(earlier.drift, 0.02), 0.6)
            fit = propagation.follow(earlier, earlier.beliefs, drift, sweeps, _TOLERANCE)
        elif method.finish == "belief":
            many = method.start in ("scale", "fitted")  # sweeps over many groups are slow
            fit = propagation.refine(
                self._start(method), _LATER_EFFORT.belief_sweeps if many else sweeps, _TOLERANCE
            )
        elif method.finish == "features":
            assert self._points is not None
            plain = self._views["snapshot"].propagation
            fit = refine_with_features(plain, self._start(method), self._points, 3)
        else:
            return self._start(method), None
        return fit.labels, fit

    def _start(self, method: Method) -> Ints:
        view, setting = self._views[method.view], method.setting
        if method.start == "scale":
            return view.at_scale(setting)
        if method.start == "fitted":
            return view.fitted
        if method.start == "consensus":
            alike = [
                each.labels for action, each in self._found.items() if METHODS[action].view == method.view
            ]
            return view.consensus(alike, setting)
        if method.start == "centres":
            return kmeans(self._smoothed, min(int(setting), len(self._smoothed)), self._rng, restarts=2)
        return view.with_count(int(setting) + (view.spectrum.groups if method.start == "spectral" else 0))

    def _earlier_fit(self, method: Method) -> Fit | None:
        """`follow` goes on from the follower that forecast best; `restart` from the best or second other."""
        following = method.start == "follow"
        ranked = [
            fit
            for action in sorted(self._forecasts, key=self._forecasts.__getitem__, reverse=True)
            if (fit := self._before[action].fit) and (METHODS[action].start in _FOLLOWERS) == following
        ]
        if not following and method.setting:
            ranked = [fit for fit in ranked if fit.groups != ranked[0].groups]
        return ranked[0] if ranked else None


def _known_labels(candidate: Candidate) -> Ints:
    """Beliefs also cover the nodes that were absent."""
    return candidate.labels if candidate.fit is None else candidate.fit.labels
