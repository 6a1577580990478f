"""Exported policies: plain JSON, so that reading one runs no code and needs no torch."""

import json
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from commgym._common.arrays import Singles
from commgym._common.checks import check_choice, check_flag, check_integer
from commgym._common.files import replacing
from commgym.agents.learned.row_network import MOST_UNITS, UNIT_SIZE
from commgym.envs.moves.features import FEATURES

FORMAT, VERSION = "commgym-policy", 1
ROW_ENVIRONMENTS = ("commgym/NodeMove-v0", "commgym/MultilevelMove-v0")
# Only these, because `reward` may name a Python file to run.
ROW_OPTIONS = ("sweeps", "candidates", "memory")
POLICY_NAME, MODEL_NAME = "policy.json", "model.zip"  # in a run's folder
ENVIRONMENT_KEY = "commgym_environment_v1"  # the attribute in which a run's model.zip says what it plays


class Policy(NamedTuple):
    units: Singles  # hidden units x UNIT_SIZE
    env: str
    options: dict[str, Any]
    deterministic: bool  # whether it takes its best row, or draws one
    training: dict[str, Any]  # how it was made


def write_policy(policy: Policy, path: Path) -> None:
    header = {
        "format": FORMAT,
        "version": VERSION,
        "environment": policy.env,
        "options": {name: value for name, value in policy.options.items() if name in ROW_OPTIONS},
        "features": FEATURES,
        "deterministic": policy.deterministic,
        "training": policy.training,
    }
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in header.items()]
    # str gives the shortest digits that read back as the same float32.
    units = ",\n    ".join(f"[{', '.join(map(str, unit))}]" for unit in policy.units.astype(np.float32))
    with replacing(path) as scratch:
        scratch.write_text("{\n  " + ",\n  ".join([*lines, f'"units": [\n    {units}\n  ]']) + "\n}\n")


def read_policy(path: Path) -> Policy:
    stored = read_versioned(path, FORMAT, VERSION, "policy")
    if stored.get("features") != list(FEATURES):
        raise ValueError(f"{path} was made for another observation than this commgym's; train it again")
    try:
        with np.errstate(over="ignore"):
            units = np.array(stored["units"], np.float32)
        if units.ndim != 2 or units.shape[1] != UNIT_SIZE or not np.isfinite(units).all():
            raise ValueError(f"each unit must be {UNIT_SIZE} finite numbers")
        check_integer("the number of units", len(units), 1, MOST_UNITS)
        for name in stored["options"]:
            check_choice("option", name, ROW_OPTIONS)
        return Policy(
            units,
            check_choice("environment", stored["environment"], ROW_ENVIRONMENTS),
            dict(stored["options"]),
            check_flag("deterministic", stored["deterministic"]),
            dict(stored["training"]),
        )
    except KeyError as error:
        raise ValueError(f"{path} is damaged: it has no {error}") from error
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{path} is damaged: {error}") from error


def read_versioned(path: Path, name: str, version: int, noun: str) -> dict[str, Any]:
    """A JSON object whose `format` is `name`, of a version that this code knows."""
    stored = read_json(path, noun)
    if stored.get("format") != name or type(stored.get("version")) is not int:
        raise ValueError(f"{path} is not a commgym {noun}")
    if stored["version"] > version:
        raise ValueError(f"{path} has the newer format {stored['version']}, not {version}; upgrade commgym")
    return stored


def read_json(path: Path, noun: str) -> dict[str, Any]:
    try:
        stored = json.loads(path.read_bytes())
    except OSError as error:
        raise ValueError(f"cannot read the {noun} {path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is truncated, or is not a commgym {noun}: it is not whole JSON") from error
    if not isinstance(stored, dict):
        raise ValueError(f"{path} is not a commgym {noun}")
    return stored


def note_objective(trained: str | None, played: str) -> None:
    """A policy names the objective of its training, unless that was modularity, but does not set it."""
    if trained not in (None, played):
        warnings.warn(f"the policy was trained on {trained}, and plays {played}; set objective", stacklevel=2)
