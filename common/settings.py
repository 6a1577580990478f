"""Settings written as text: `key=value` on the command line, and `name(key=value, ...)` in a list."""

import ast
import re
from collections.abc import Iterable
from typing import Any

_WORDS = {"true": True, "false": False, "none": None}
_CALL = re.compile(r"\s*([\w-]+|.+?:\w+)\s*\((.*)\)\s*", re.DOTALL)
_PIECE = re.compile(r"""(?<![^=,(\[{\s])(?:'[^']*'|"[^"]*")(?![^,:)\]}\s])|.""", re.DOTALL)
_MOST_DEPTH = 20


def parse_settings(assignments: Iterable[str]) -> dict[str, Any]:
    settings = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise ValueError(f"a setting is written key=value, not {assignment!r}")
        settings[key.strip().replace("-", "_")] = _parse_value(text.strip())
    return settings


def parse_call(text: str) -> tuple[str, dict[str, Any]]:
    """Split `lfr(nodes=500)` or `mine.py:Name(rate=2)` into its name and settings. Other text is all name."""
    call = _CALL.fullmatch(text)
    return (call[1], parse_settings(split_list(call[2]))) if call else (text, {})


def split_list(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quoted values."""
    items: list[list[str]] = [[]]
    depth = 0
    for piece in _PIECE.findall(text):
        depth += (piece in "([{") - (piece in ")]}")
        if depth > _MOST_DEPTH:
            raise ValueError(f"brackets are nested more than {_MOST_DEPTH} deep in {text[:40]}...")
        if piece == "," and depth == 0:
            items.append([])
        else:
            items[-1].append(piece)
    return [item for pieces in items if (item := "".join(pieces).strip())]


def _parse_value(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        if text.startswith("[") and text.endswith("]"):  # a list of bare words
            return [_parse_value(item) for item in split_list(text[1:-1])]
        return text
