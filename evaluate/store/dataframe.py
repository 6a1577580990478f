"""The store as a DataFrame."""

import json
import os

import pandas as pd

from commgym.evaluate.scores import SCORES
from commgym.evaluate.store.database import Store

_COLUMNS = (
    *("graph", "agent", "seed", *SCORES, "error", "online", "counts_evaluations", "max_evaluations"),
    *("max_seconds", "source", "parameters", "fingerprint", "setup", "finished", "versions"),
)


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
        f"SELECT {', '.join(_COLUMNS[:-1])}, packages FROM setups JOIN runs USING (setup)"
        " LEFT JOIN versions ON versions.id = runs.versions ORDER BY setups.rowid, seed"
    )
    numbers = dict.fromkeys([*SCORES, "max_evaluations", "max_seconds"], float)
    types = numbers | {"seed": "int64", "online": bool, "counts_evaluations": bool}
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(types)
