"""Methods and arms that a user names. Agents are a later layer, so the front door hands in their finder."""

from collections.abc import Callable
from typing import Any

_finders: list[Callable[[Any], Any]] = []


def register_method_finder(finder: Callable[[Any], Any]) -> None:
    _finders[:] = [finder]


def find_method(method: Any, option: str) -> Any:
    try:
        return _finders[0](method)
    except ValueError as error:
        raise ValueError(f"{option}: {error}") from error
