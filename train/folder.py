"""A run's folder: what it holds, and the rules that keep an earlier run safe."""

import json
import os
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from commgym._common.files import replacing
from commgym.agents.learned.policy_file import MODEL_NAME, POLICY_NAME, read_versioned
from commgym.graphs.network import Network

FORMAT, VERSION = "commgym-run", 1
CHECKPOINT_VERSION = 2  # in 1, the state of a learner of Stable-Baselines3 is a pickle
RECORD_NAME, CHECKPOINT_NAME = "run.json", "checkpoint.zip"
TABLE_NAME, CURVE_NAME, EVENTS_NAME = "progress.csv", "curve.png", "tensorboard"

_FILES = (POLICY_NAME, MODEL_NAME, CHECKPOINT_NAME, TABLE_NAME, CURVE_NAME, RECORD_NAME)
_OBJECT = "python:"  # starts the description of an argument that JSON cannot hold
_MAY_CHANGE = ("steps", "validations", "threads")  # when a run resumes

History = list[dict[str, float]]


class Checkpoint(NamedTuple):
    history: History
    state: bytes  # the learner's own


def run_files(folder: Path) -> list[Path]:
    """What an earlier run left. Anything else in the folder is not ours."""
    return [*event_files(folder), *(folder / name for name in _FILES if (folder / name).exists())]


def event_files(folder: Path) -> list[Path]:
    return sorted((folder / EVENTS_NAME).glob("events.out.tfevents.*"))


def describe(value: Any) -> Any:
    """`value` as JSON holds it, or else words by which it can be told from another."""
    if isinstance(value, dict):
        return {name: describe(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return [describe(entry) for entry in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, str | bool | int | float):
        return value
    if getattr(value, "shape", None) == ():  # a number of numpy's
        return value.item()
    name = (
        value.describe() if isinstance(value, Network) else getattr(value, "__name__", type(value).__name__)
    )
    return f"{_OBJECT}{name}"


def write_record(folder: Path, record: dict[str, Any]) -> None:
    with replacing(folder / RECORD_NAME) as scratch:
        scratch.write_text(json.dumps({"format": FORMAT, "version": VERSION} | record, indent=2) + "\n")


def read_record(folder: Path) -> dict[str, Any]:
    record = read_versioned(folder / RECORD_NAME, FORMAT, VERSION, "run")
    if not all(isinstance(record.get(part), dict) for part in ("arguments", "hyperparameters")):
        raise ValueError(f"{folder / RECORD_NAME} is damaged; start again with --overwrite")
    return record


def resumed_arguments(folder: Path, given: dict[str, Any]) -> dict[str, Any]:
    """The earlier run's arguments. Any that are given again must be the same, but for its length."""
    record = read_record(folder)
    stored = record["hyperparameters"] | record["arguments"]
    for name, value in given.items():
        if name not in _MAY_CHANGE and describe(value) != stored.get(name):
            before = f"with {name}={stored[name]!r}" if name in stored else f"without {name}"
            raise ValueError(f"{folder} was started {before}, so it cannot resume with {describe(value)!r}")
    for name, value in stored.items():
        if name not in given and f'"{_OBJECT}' in json.dumps(value):
            raise ValueError(
                f"{folder} was started with Python objects as {name}; pass them to train() again"
            )
    return dict(stored | given)


def write_checkpoint(folder: Path, checkpoint: Checkpoint) -> None:
    with replacing(folder / CHECKPOINT_NAME) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        progress = {"version": CHECKPOINT_VERSION, "history": checkpoint.history}
        archive.writestr("progress.json", json.dumps(progress))
        archive.writestr("state", checkpoint.state)


def read_checkpoint(folder: Path) -> Checkpoint | None:
    path = folder / CHECKPOINT_NAME
    if not path.exists():
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            progress, state = json.loads(archive.read("progress.json")), archive.read("state")
        if progress["version"] in range(1, CHECKPOINT_VERSION + 1):
            return Checkpoint(progress["history"], state)
    except (zipfile.BadZipFile, KeyError, ValueError) as error:
        raise ValueError(f"{path} is damaged; start again with --overwrite") from error
    raise ValueError(f"{path} has the newer format {progress['version']}; upgrade commgym")
