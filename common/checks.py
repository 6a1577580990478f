"""Checks of what users pass in. Each raises a ValueError of one line that names the cause."""

import difflib
import importlib
import math
import numbers
from collections.abc import Iterable
from types import ModuleType

import numpy as np


def unknown(kind: str, name: object, known: Iterable[str]) -> ValueError:
    """The error for a name that is not among `known`, with the nearest one that is."""
    names = sorted(known)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    advice = f"did you mean {nearest[0]!r}?" if nearest else f"choose from: {', '.join(names) or 'none'}"
    return ValueError(f"unknown {kind} {name!r}; {advice}")


class UnknownParameter(ValueError, TypeError):
    """Also a TypeError, as for any function: some libraries try a keyword to see whether it is taken."""


def unknown_parameter(name: str, known: Iterable[str]) -> UnknownParameter:
    # TorchRL looks for Python's own words.
    return UnknownParameter(f"{unknown('parameter', name, known)} (unexpected keyword argument {name!r})")


def check_choice(kind: str, name: object, known: Iterable[str]) -> str:
    names = list(known)
    if not isinstance(name, str) or name not in names:
        raise unknown(kind, name, names)
    return name


def check_integer(name: str, value: object, low: int = 0, high: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise ValueError(f"{name} must be a whole number {_span(low, high)}, not {value!r}")
    return int(value)


def check_number(name: str, value: object, low: float = 0.0, high: float = math.inf) -> float:
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    number = float(value) if real else math.nan  # type: ignore[arg-type]
    if not (math.isfinite(number) and low <= number <= high):
        raise ValueError(f"{name} must be a finite number {_span(low, high)}, not {value!r}")
    return number


def check_positive(name: str, value: object, high: float = math.inf) -> float:
    number = check_number(name, value, 0.0, high)
    if number == 0:
        raise ValueError(f"{name} must be above 0")
    return number


def check_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def require(module: str, extra: str) -> ModuleType:
    """Import a module of an optional extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ValueError(
            f"{module} is missing; it is in the {extra} extra: pip install '.[{extra}]' in commgym's folder"
        ) from error


def _span(low: float, high: float) -> str:
    return f"of {low} or more" if high == math.inf else f"from {low} to {high}"
