"""The store as a DataFrame."""

import itertools
import json
import os

import pandas as pd

from commgym.evaluate.scores import SCORES
from commgym.evaluate.store.database import Store

COLUMNS = (
    *("graph", "agent", "seed", *SCORES, "error", "marks", "online", "counts_evaluations", "max_evaluations"),
    *("max_seconds", "source", "parameters", "graph_parameters", "fingerprint", "setup", "finished", "code"),
    "versions",
)
DETAILS = ("nodes", "labels", "curve", "by_snapshot")


def read_results(folder: str | os.PathLike[str] = "results", *, details: bool = False) -> pd.DataFrame:
    """A row for every run in a folder's store. A score that does not apply is NaN.

    `error` is missing for a run that finished, and says what happened to one that failed.

    Args:
        folder: the folder that holds `results.sqlite`, or the file itself.
        details: add the columns `nodes`, `labels` (snapshots x nodes), `curve` (rows of snapshot,
            evaluations, seconds and best modularity) and `by_snapshot` (an array for each score).
    """
    with Store(folder) as store:
        runs = read_runs(store)
        if details:
            nodes = {
                key: json.loads(ids) for key, ids in store.query("SELECT fingerprint, nodes FROM graphs")
            }
            arrays = [
                dict(store.arrays(setup, seed)) if finished else {}
                for setup, seed, finished in zip(runs.setup, runs.seed, runs.error.isna(), strict=True)
            ]
            runs["nodes"] = [nodes[key] for key in runs.fingerprint]
            for name in ("labels", "curve"):
                runs[name] = pd.Series([each.pop(name, None) for each in arrays], dtype=object)
            runs["by_snapshot"] = arrays
        return runs


def read_runs(store: Store) -> pd.DataFrame:
    rows = store.query(
        f"SELECT {', '.join(COLUMNS[:-1])}, packages, own_scores, snapshots"
        " FROM setups JOIN runs USING (setup) JOIN graphs USING (fingerprint)"
        " LEFT JOIN versions ON versions.id = runs.versions ORDER BY setups.rowid, seed"
    )
    numbers = dict.fromkeys([*SCORES, "max_evaluations", "max_seconds"], float)
    types = numbers | {"seed": "int64", "online": bool, "counts_evaluations": bool}
    runs = pd.DataFrame(rows, columns=[*COLUMNS, "own_scores", "snapshots"]).astype(types)
    own = runs.pop("own_scores").dropna()
    runs["marks"] = runs.marks.where(runs.marks.notna(), _evident_marks(runs)).astype(str)
    return runs.drop(columns="snapshots").join(
        pd.DataFrame(list(map(json.loads, own)), index=own.index, dtype=float)
    )


def _evident_marks(runs: pd.DataFrame) -> list[str]:
    """For a run that failed or is of version 1: the marks that follow from its other columns."""
    flags = {
        "uncounted": ~runs.counts_evaluations,
        "over-budget": (runs.evaluations > 1.1 * runs.max_evaluations)
        | (runs.seconds > 1.1 * runs.max_seconds),
        "future": ~runs.online & (runs.snapshots > 1),
    }
    return [",".join(itertools.compress(flags, row)) for row in zip(*flags.values(), strict=True)]
