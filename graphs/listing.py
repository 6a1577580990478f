"""What every reader is given (a Reading) and what it gives back (a Listing)."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from commgym._common.arrays import Floats, Ints
from commgym.graphs.snapshot import Snapshot

NodeData = Sequence[Mapping[str, Any]]  # the attributes of each node


class EmptySourceError(ValueError):
    """A source without nodes. In a stream, that is a snapshot in which nothing happened."""


@dataclass
class Reading:
    """The options of one call of `load`, and what that call has to tell its user."""

    columns: str | Sequence[str] | None = None
    window: Any = None
    truth: Any = None
    weight: str | None = "auto"
    format: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    encoding: str | None = None
    sheet: str | None = None
    features: Any = None
    two_mode: bool | None = None
    origin: str = "graph"  # what messages call the source
    # Copies made for the parts of a source share the rest.
    notes: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    groups: dict[Hashable, int] = field(default_factory=dict)  # the number of each ground-truth label

    @property
    def wants_time(self) -> bool:
        return self.window not in (None, "all")

    def about(self, origin: str) -> "Reading":
        """For a file of labels or features, to which the options about the graph's own table do not apply."""
        return replace(self, origin=origin, header=None, delimiter=None, sheet=None, columns=None)

    def note(self, text: str, count: int | None = None) -> None:
        """Record a fact. Counts of the same fact add up, and take the place of its `{}`."""
        if count != 0:
            self.notes[text] = self.notes.get(text, 0) + int(count or 0)

    def warn(self, text: str) -> None:
        if text not in self.notes:
            self.warnings.append(f"{self.origin}: {text}")
        self.note(text)

    def told(self) -> list[str]:
        return [text.replace("{}", f"{count:,}") if count else text for text, count in self.notes.items()]

    def fault(self, cause: str, place: int | str | None = None) -> ValueError:
        """The error for a fault in the source, at a line number or at a place such as "row 3"."""
        where = "" if place is None else f", {place}" if isinstance(place, str) else f", line {place}"
        return ValueError(f"{self.origin}{where}: {cause}")


class Timeline(NamedTuple):
    times: list[Any]  # when each snapshot starts
    slots: Ints  # the snapshot of each edge
    stamps: Floats  # the time of each edge
    visits: tuple[Ints, Ints] | None = None  # snapshots and nodes: who is present even without an edge


class Labels(NamedTuple):
    """Ground truth as rows. The first row for a node in a snapshot counts."""

    nodes: Ints
    values: Sequence[Any]
    slots: Ints | None = None  # None: in every snapshot


@dataclass
class Listing:
    """Edges as their source lists them, before anything is merged. Ends are positions in `nodes`."""

    nodes: list[Hashable]
    sources: Ints
    targets: Ints
    weights: Floats | None = None
    directed: bool = False
    two_mode: bool = False  # whether the sources and the targets were kept apart
    # "rows" follow the rules for files; "parallel" edges add up unless the whole list mirrors itself;
    # those of a "multigraph" always do.
    repeats: Literal["rows", "parallel", "multigraph"] = "rows"
    timeline: Timeline | None = None
    snapshot: Snapshot | None = None  # set where the source is one already, as a symmetric matrix is
    node_data: NodeData = ()
    labels: Labels | None = None  # set where the reader itself has answered `truth`
    features: Any = None  # and `features`


def shown(value: Any) -> str:
    """A value from the user's data, short enough for a message."""
    text = " ".join(repr(value.item() if isinstance(value, np.generic) else value).splitlines())
    return text if len(text) <= 60 else f"{text[:57]}..."
