"""The methods that propose candidates. An action is a position in `METHODS`."""

from typing import NamedTuple

RATES = {"short": 0.5, "medium": 0.8, "long": 0.97}  # of the views that are decayed sums
VIEWS = ("snapshot", "weights", "features", *RATES)
STARTS = ("scale", "fitted", "consensus", "spectral", "count", "centres", "follow", "restart")
FINISHES = ("none", "belief", "features")


class Method(NamedTuple):
    """A first partition of one view of the network, and perhaps a refinement of it."""

    view: str
    start: str
    setting: float
    finish: str = "none"
    large: bool = False  # whether it also runs on a large first snapshot
    later: bool = False  # whether it runs on a stream's later snapshots

    def __str__(self) -> str:
        return f"{self.view} {self.start}({self.setting:g})" + f" + {self.finish}" * (self.finish != "none")


METHODS = (
    Method("snapshot", "scale", 0, large=True, later=True),
    Method("snapshot", "scale", -1),
    Method("snapshot", "scale", -0.75, large=True),
    Method("snapshot", "scale", -0.5, large=True),
    Method("snapshot", "scale", -0.25, large=True),
    Method("snapshot", "scale", 0.45, large=True),
    Method("snapshot", "scale", 1),
    Method("snapshot", "fitted", 0, large=True),
    Method("snapshot", "consensus", -0.5),
    Method("snapshot", "consensus", 0),
    *(Method("snapshot", "scale", scale, "belief") for scale in (-0.75, -0.5, -0.25)),
    Method("snapshot", "scale", 0, "belief", large=True),
    Method("snapshot", "fitted", 0, "belief", large=True),
    Method("snapshot", "spectral", 0, "belief", large=True, later=True),
    Method("snapshot", "spectral", 1, "belief"),
    Method("snapshot", "count", 2),
    *(Method("snapshot", "count", count, "belief") for count in (2, 3, 4, 6)),
    Method("weights", "scale", 0, large=True, later=True),
    Method("features", "scale", -0.5),
    Method("features", "scale", -0.5, "features", large=True, later=True),
    *(Method("features", "scale", scale, "features") for scale in (-0.85, -0.65, -0.3, 0)),
    Method("features", "consensus", -0.5, "features"),
    *(Method("features", "centres", count, "features") for count in (2, 3, 4, 6, 9)),
    Method("snapshot", "spectral", 0, "features", large=True, later=True),
    *(Method(view, "scale", scale, later=True) for view in RATES for scale in (-0.4, 0)),
    *(Method(view, "scale", 0.45, later=True) for view in ("medium", "long")),
    *(
        Method(view, start, 0, "belief", later=True)
        for view in ("short", "medium")
        for start in ("scale", "spectral")
    ),
    Method("medium", "spectral", 1, "belief", later=True),
    *(Method("snapshot", "follow", drift, "belief", later=True) for drift in (0, 0.5)),
    *(Method("snapshot", "restart", rank, "belief", later=True) for rank in (0, 1)),
)
