"""What an agent did on one part of a track, and the file of those records that ship."""

import json
from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Floats
from commgym._common.files import replacing
from commgym.evaluate.benchmark.track import Track

FORMAT = 1


class Record(NamedTuple):
    agent: str
    part: str
    time: float | None  # CPU time as a multiple of `multilevel`'s; None if no run finished
    marks: list[str]
    values: list[float | None]  # the measure on each task; None where the run failed


def scores_of(track: Track, record: Record) -> Floats:
    """Each task's value on its scale. A failed run scores the floor, and no run scores less."""
    zero, one = np.transpose(track.frozen["ends"].get(record.part, [(0, 1)]))
    scores: Floats = np.fmax((np.array(record.values, np.float64) - zero) / (one - zero), track.floor)
    return scores


def read_shipped(track: Track) -> list[Record]:
    path = track.folder / "results.json"
    document = json.loads(path.read_text("utf-8"))
    if (document["format"], document["version"]) != (FORMAT, track.version):
        raise ValueError(f"{path} does not hold results of {track.title} in format {FORMAT}")
    return [Record(**row) for row in document["records"]]


def write_shipped(track: Track, records: list[Record]) -> None:
    """One record to a line, so that a change to one agent shows as that."""
    ordered = sorted(records, key=lambda record: (record.agent, record.part))
    lines = ",\n".join(json.dumps(record._asdict()) for record in ordered)
    with replacing(track.folder / "results.json") as unfinished:
        head = f'"format": {FORMAT}, "track": "{track.name}", "version": {track.version}'
        unfinished.write_text(f'{{{head}, "records": [\n{lines}\n]}}\n', "utf-8")
