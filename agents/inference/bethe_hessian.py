"""The `bethe-hessian` agent."""

from dataclasses import dataclass

from commgym._common.arrays import Ints
from commgym.agents.inference.base import Inference
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.inference.spectrum import bethe_spectrum, spectral_labels

_MOST_BOOST = 1.5


@dataclass(kw_only=True)
class BetheHessian(Inference):
    """Spectral clustering that counts the groups, and finds faint ones in sparse graphs."""

    def _partition(self, graph: Snapshot) -> Ints:
        given = self.communities
        first = bethe_spectrum(graph, self.rng, least=given or 1, most=given or 512)
        count = given or first.groups
        boost = min(1.1 * first.clarity, _MOST_BOOST)
        sharper = bethe_spectrum(graph, self.rng, least=count, most=count, boost=boost)
        return spectral_labels(graph, sharper, count, self.rng)
