"""Single ids, counts and weights, as every format reads them."""

import json
import math
import re
import unicodedata
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from commgym._common.arrays import Floats
from commgym.graphs.listing import Reading, shown

_CANONICAL = re.compile(r"0|-?[1-9][0-9]{0,99}")
_SAVETXT = re.compile(r"[0-9]\.[0-9]{18}e\+(?:0[0-9]|1[0-4])")
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u2060\ufeff]")


def typed_ids(texts: Sequence[str]) -> list[Hashable]:
    """Integers if every id is written as Python writes one, so that nothing is lost; else the text."""
    plain = list(map(plain_integer, texts)) if texts and _SAVETXT.fullmatch(texts[0]) else texts
    return [int(text) for text in plain] if all(map(_CANONICAL.fullmatch, plain)) else list(texts)


def plain_integer(text: str) -> str:
    """Nobody types 1.200000000000000000e+01: it is how numpy.savetxt spells 12."""
    saved = _SAVETXT.fullmatch(text) and float(text).is_integer() and f"{float(text):.18e}" == text
    return str(int(float(text))) if saved else text


def is_count(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) < 100


def node_position(text: str, node_count: int, reading: Reading, line: int) -> int:
    """The position of a node in a format that numbers them from 1."""
    if not (is_count(text) and 1 <= int(text) <= node_count):
        raise reading.fault(f"{shown(text)} is not a node number from 1 to {node_count}", line)
    return int(text) - 1


def node_positions(texts: list[str], node_count: int, reading: Reading, line: int) -> list[int]:
    """The same for a whole line, which is checked at once."""
    if "".join(texts).isdecimal() and max(map(len, texts)) < 20:
        positions = [int(text) - 1 for text in texts]
        if min(positions) >= 0 and max(positions) < node_count:
            return positions
    return [node_position(text, node_count, reading, line) for text in texts]


def checked_weight(value: Any, reading: Reading, place: int | str | None) -> float:
    try:
        weight = float(value)
    except (TypeError, ValueError, OverflowError):
        raise reading.fault(f"the weight {shown(value)} is not a number", place) from None
    if not math.isfinite(weight):
        raise reading.fault(f"the weight {shown(value)} is not a finite number", place)
    if weight < 0:
        advice = "weights must be 0 or more, so threshold or shift them, or ignore them with weight=None"
        raise reading.fault(f"the weight {weight:g} is negative; {advice}", place)
    return weight


def checked_weights(weights: Floats, reading: Reading, place: Callable[[int], int | str | None]) -> Floats:
    for position in np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))[:1]:
        checked_weight(weights[position], reading, place(int(position)))
    return weights


def tell_of_unused(names: Sequence[str], reading: Reading) -> None:
    """Warn of columns or edge attributes that hold numbers, where none was taken as the weight."""
    if names and reading.weight == "auto":
        listed = " or ".join(map(shown, names[:4]))
        reading.warn(
            f"{listed} may be the weight, but was left out (weight={shown(names[0])} or weight=None)"
        )


def tell_of_odd_ids(nodes: Sequence[Hashable], reading: Reading) -> None:
    """Ids stay as typed, so a slip of the keyboard or of a spreadsheet makes a node of its own."""
    if not (nodes and isinstance(nodes[0], str)):
        return
    texts = [node for node in nodes if isinstance(node, str)]
    if twins := look_alikes(texts):
        reading.warn(f"the ids {twins} are different nodes")
    words = [text for text in texts if not text.removeprefix("-").isdecimal()]
    if 0 < 5 * len(words) <= len(texts):
        reading.warn(f"ids are text, because of {shown(words[0])}")


def look_alikes(texts: Sequence[str]) -> str | None:
    """Two texts that differ only in spaces, accents' storage, a last ".0" or ".", or as words in case."""
    seen: dict[str, str] = {}
    for text in texts:
        plain = text if text.isascii() else _INVISIBLE.sub("", unicodedata.normalize("NFKC", text))
        plain = " ".join(plain.split()).removesuffix(".0").removesuffix(".")
        twin = seen.setdefault(plain.lower() if len(plain) > 1 else plain, text)
        if twin != text:
            return f"{twin[:60]!a} and {text[:60]!a}"
    return None


def parse_json(content: bytes, reading: Reading) -> Any:
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise reading.fault("it is not valid JSON", getattr(error, "lineno", None)) from None


def uses_own_weights(reading: Reading) -> bool:
    """Whether to read the weights of a format that gives them no name."""
    if reading.weight not in (None, "auto", "weight", "count"):
        raise reading.fault(f"weight={reading.weight!r} names an edge attribute, but this source has none")
    return reading.weight in ("auto", "weight")
