"""The `belief` agent."""

import math
from dataclasses import dataclass

from commgym._common.arrays import Ints
from commgym._common.checks import check_integer
from commgym.agents.inference.base import Inference
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.inference.belief import Fit, Propagation
from commgym.partitions.inference.spectrum import bethe_spectrum, spectral_labels

_SLOTS, _TOLERANCE = 12, 3e-4
_MOST_ADDED = 3  # groups beyond the spectrum's count
_BULK_SPACING = 0.003  # eigenvalues that lie closer hide no further group


@dataclass(kw_only=True)
class Belief(Inference):
    """Belief propagation for planted groups, started from the Bethe Hessian's."""

    sweeps: int = 80  # from each start, at most

    def __post_init__(self) -> None:
        super().__post_init__()
        check_integer("sweeps", self.sweeps, 1)

    def _partition(self, graph: Snapshot) -> Ints:
        given, propagation = self.communities, Propagation(graph, _SLOTS)
        spectrum = bethe_spectrum(graph, self.rng, least=given or 1, most=given or 512)

        def fit(count: int) -> Fit:
            start = spectral_labels(graph, spectrum, count, self.rng)
            return propagation.refine(start, self.sweeps, _TOLERANCE, merge=not given)

        if given:
            return fit(given).labels
        best, values = fit(spectrum.groups), spectrum.values
        # The spectrum misses groups near the threshold. One more must pay for its two parameters.
        price = 2 * math.log(len(graph.neighbours)) / propagation.graph.volume
        for count in range(spectrum.groups, len(values) - 2)[:_MOST_ADDED]:
            if values[count] - values[count + 2] < _BULK_SPACING:
                break
            larger = fit(count + 1)
            if larger.groups <= best.groups or larger.evidence < best.evidence + price:
                break
            best = larger
        # On a tiny graph the beliefs can even out, although the spectrum saw groups.
        return best.labels if best.groups > 1 else spectral_labels(graph, spectrum, spectrum.groups, self.rng)
