"""The observation: a row of statistics for each candidate. None of them needs the truth."""

import math

import numpy as np

from commgym._common.arrays import Ints, Longs, Singles
from commgym.envs.choice.fits import FITS, agreements, fit_statistics, in_triangle
from commgym.envs.choice.methods import FINISHES, METHODS, STARTS, VIEWS
from commgym.envs.choice.proposer import Candidate, Proposals
from commgym.graphs.snapshot import Snapshot, to_matrix
from commgym.partitions.memory import among_present

# What differs between the candidates of one snapshot.
MEASURES = (
    *("entropy", "count", "largest", "in_tiny"),
    *FITS,
    *(f"pooled_{name}" for name in FITS),
    *(f"recent_{name}" for name in FITS[:3]),
    *("cut_triangles", "count_over_spectrum", "gap", "explained"),
    *("evidence", "prediction", "doubt", "unsettled", "drift"),
    *("forecast", "usual_forecast"),
)
CONTEXT = (
    "nodes",
    "degree",
    "degree_spread",
    "triangles",
    "weighted",
    "featured",
    "age",
    "repeats",
    "absent",
)
KINDS = (*(f"view_{name}" for name in VIEWS), *(f"start_{name}" for name in STARTS))
KINDS += (*(f"finish_{name}" for name in FINISHES), "setting")
COLUMNS = (
    "available",
    *MEASURES,
    *CONTEXT,
    *KINDS,
    *(f"agreement_{action}" for action in range(len(METHODS))),
)
BOUND = 20.0

_SAMPLED_EDGES, _SAMPLED_NODES = 2000, 10_000
_FORECAST_RATE = 0.7


class Observer:
    """Describes the proposals of each snapshot in turn."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._age = rng, 0
        self._previous: Snapshot | None = None
        self._usual: dict[int, float] = {}
        self._repeats = 0.0

    def observe(self, proposals: Proposals) -> Singles:
        graph, actions = proposals.snapshot, list(proposals.candidates)
        rows = np.zeros((len(METHODS), len(COLUMNS)), np.float32)
        rows[actions, 0] = 1
        if graph.present.any():
            for action, forecast in proposals.forecasts.items():
                usual = self._usual.get(action, forecast)
                self._usual[action] = _FORECAST_RATE * usual + (1 - _FORECAST_RATE) * forecast
            measurer = _Measurer(proposals, self._rng)
            context, agreeing = self._context(proposals, measurer.triangles), len(COLUMNS) - len(METHODS)
            for action, candidate in proposals.candidates.items():
                forecasts = proposals.forecasts.get(action, 0.0), self._usual.get(action, 0.0)
                rows[action, 1:agreeing] = (
                    *measurer.measure(action, candidate),
                    *forecasts,
                    *context,
                    *_kind(action),
                )
            nodes = self._rng.permutation(np.flatnonzero(graph.present))[:_SAMPLED_NODES]
            labels = np.array([candidate.labels[nodes] for candidate in proposals.candidates.values()])
            scores = agreements(labels, labels.argsort(axis=1).astype(np.int32))
            rows[np.ix_(actions, agreeing + np.array(actions))] = scores
        self._age += 1
        return rows.clip(-BOUND, BOUND)

    def _context(self, proposals: Proposals, triangles: float) -> list[float]:
        graph = proposals.snapshot
        degrees = np.diff(graph.offsets)[graph.present]
        if len(graph.neighbours):
            if self._previous is not None:
                repeats = to_matrix(graph).multiply(to_matrix(self._previous)).nnz / len(graph.neighbours)
                self._repeats += (repeats - self._repeats) / min(self._age, 4)
            self._previous = graph
        seen = proposals.views["long"].graph.present.sum() if "long" in proposals.views else len(degrees)
        return [
            math.log(min(len(degrees), 5000)),  # larger graphs are rare in training
            math.log1p(degrees.mean()),
            math.log1p(min(degrees.std() / (degrees.mean() + 1), 3)),
            triangles,
            "weights" in proposals.views,
            "features" in proposals.views,
            1 - 0.7**self._age,
            self._repeats,
            1 - len(degrees) / seen,
        ]


class _Measurer:
    """The `MEASURES` of one snapshot's candidates, but for the forecasts."""

    def __init__(self, proposals: Proposals, rng: np.random.Generator) -> None:
        self._proposals, graph, views = proposals, proposals.snapshot, proposals.views
        # The pooled graph holds all that is known: the long sum, or else the edges between similar nodes.
        self._graphs = [graph]
        for names in ("long", "features"), ("medium",):
            found = [among_present(views[name].graph, graph) for name in names if name in views]
            self._graphs.append(found[0] if found else graph)
        edges = rng.integers(max(len(graph.neighbours), 1), size=min(len(graph.neighbours), _SAMPLED_EDGES))
        sources = (np.searchsorted(graph.offsets, edges, side="right") - 1).astype(np.int32)
        closed = in_triangle(graph, sources, graph.neighbours[edges])
        self._closed_edges = sources[closed], graph.neighbours[edges[closed]]
        self.triangles = float(closed.sum() / max(len(closed), 1))

    def measure(self, action: int, candidate: Candidate) -> list[float]:
        labels, fit = candidate
        sizes = np.bincount(labels[labels >= 0])
        shares, large = sizes / sizes.sum(), sizes[sizes >= max(sizes.max() / 50, 3)]
        fits = [fit_statistics(self._graphs[0], labels)]
        fits += [
            fits[0] if each is self._graphs[0] else fit_statistics(each, labels) for each in self._graphs[1:]
        ]
        sources, targets = self._closed_edges
        return [
            -shares @ np.log(shares),
            math.log(max(len(large), 1)),
            shares.max(),
            1 - large.sum() / sizes.sum(),
            *fits[0],
            *fits[1],
            *fits[2][:3],
            np.count_nonzero(labels[sources] != labels[targets]) / (len(sources) + 1),
            *self._against_spectrum(METHODS[action].view, max(len(large), 1)),
            self._explained(labels, sizes),
            *(
                (fit.evidence, fit.prediction, 1 - fit.certainty, fit.change**0.5, 1 - fit.drift)
                if fit
                else [0] * 5
            ),
        ]

    def _against_spectrum(self, name: str, count: int) -> tuple[float, float]:
        """The count over the spectrum's, and the gap between the eigenvalues at the count."""
        view = self._proposals.views.get(
            {"short": "short", "medium": "medium", "long": "medium"}.get(name, "snapshot")
        )
        if view is None:
            return 0.0, 0.0
        values = view.spectrum.values
        gap = (
            (values[count - 1] - values[count]) / (values[0] - values[-1] + 1e-9)
            if count < len(values)
            else 0.0
        )
        return math.log(min(count, 16) / min(view.spectrum.groups, 16)), math.sqrt(max(gap, 0.0))

    def _explained(self, labels: Ints, sizes: Longs) -> float:
        """The root of the share of the features' variance that lies between groups, beyond chance."""
        from scipy import sparse

        if self._proposals.points is None:
            return 0.0
        points = self._proposals.points[labels >= 0]
        points = points - points.mean(axis=0)
        members = sparse.csc_array(
            (np.ones(len(points), np.float32), labels[labels >= 0], np.arange(len(points) + 1))
        )
        between = ((members @ points) ** 2).sum(axis=1) @ (1 / sizes) / ((points**2).sum() + 1e-20)
        return math.sqrt(max(between - (len(sizes) - 1) / len(points), 0.0))


def _kind(action: int) -> list[float]:
    method = METHODS[action]
    pairs = (method.view, VIEWS), (method.start, STARTS), (method.finish, FINISHES)
    setting = math.log(method.setting / 4) if method.start in ("count", "centres") else method.setting
    return [*(float(own == name) for own, names in pairs for name in names), setting]
