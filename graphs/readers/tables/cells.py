"""Whole columns as ids, numbers and weights."""

import ast
import re
from collections.abc import Hashable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from commgym._common.arrays import Floats, Ints
from commgym.graphs.listing import Reading, shown
from commgym.graphs.readers.attributed import weight_key
from commgym.graphs.readers.tables.table import Table
from commgym.graphs.readers.tables.vocabulary import FLAGS
from commgym.graphs.readers.values import checked_weight, checked_weights, typed_ids

_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f](?=\d{3}(?!\d))")


def number_nodes(
    table: Table, source: int, target: int, reading: Reading
) -> tuple[list[Hashable], Ints, Ints]:
    """The ids, and the position of each edge's ends among them.

    Ids of one type are sorted, so that the order of the rows does not matter. Mixed ids keep their order.
    """
    ends = table.columns[source], table.columns[target]
    with ThreadPoolExecutor(2) as pool:  # Arrow and numpy release the GIL
        integers = list(pool.map(_integers, ends, [table.typed] * 2))
    if integers[0] is not None and integers[1] is not None:
        return _number_integers(integers[0], integers[1])
    for column, role in zip(ends, ("source", "target"), strict=True):
        blank = column.isna() if table.typed else column == ""
        for row in np.flatnonzero(blank.to_numpy(bool))[:1]:
            raise reading.fault(f"the {role} is missing", table.place(row))
    if table.typed:
        both = np.column_stack([column.to_numpy(object) for column in ends]).ravel().tolist()
        try:
            positions = {node: position for position, node in enumerate(dict.fromkeys(both))}
        except TypeError as error:
            raise reading.fault(f"node ids must be hashable ({error})") from None
        nodes: list[Any] = list(positions)
        codes = np.array([positions[node] for node in both], np.int32).reshape(-1, 2).T
    else:
        flat, distinct = pd.factorize(pd.concat(ends))
        nodes, codes = typed_ids(distinct.tolist()), flat.reshape(2, -1)
    order = list(range(len(nodes)))
    if {type(node) for node in nodes} in ({str}, {int}, {float}):
        order.sort(key=nodes.__getitem__)
    ranks = np.argsort(order).astype(np.int32)
    return [nodes[position] for position in order], ranks[codes[0]], ranks[codes[1]]


def read_numbers(table: Table, column: int, what: str, reading: Reading) -> Floats:
    cells = table.columns[column]
    if table.typed and cells.dtype.kind in "biuf":
        return np.asarray(cells.to_numpy(np.float64, na_value=np.nan))
    if not table.typed and reading.decimal != "," and table.delimiter != ";":
        try:
            return np.asarray(compute.cast(pa.array(cells), pa.float64()).to_numpy())
        except pa.ArrowInvalid:
            pass  # the slower way below knows more spellings, and finds the line
    codes, texts = distinct_texts(cells)
    return parse_numbers(texts, what, table, reading, lambda n: table.place(int(np.argmax(codes == n))))[
        codes
    ]


def parse_numbers(texts: list[str], what: str, table: Table, reading: Reading, place: Any) -> Floats:
    """Numbers that share one decimal mark. `place` gives the place in the table of a position in `texts`."""
    plain = [
        FLAGS.get(text.lower(), "") * text.isalpha() or _SPACED_THOUSANDS.sub("", text).replace("\u2212", "-")
        for text in texts
    ]
    decimal = reading.decimal or _decimal_mark(plain, table.delimiter, reading, place)
    grouping = "," if decimal == "." else "."
    numbers = np.empty(len(texts))
    for position, text in enumerate(plain):
        whole, mark, fraction = text.partition(decimal)
        if grouping in whole and _GROUPED[grouping].fullmatch(whole):
            whole = whole.replace(grouping, "")
        try:
            if grouping in whole or "_" in text:
                raise ValueError(text)
            numbers[position] = float(f"{whole}.{fraction}" if mark else whole)
        except ValueError:
            advice = f" with the decimal mark {decimal!r}" if grouping in text else ""
            cause = f"{shown(texts[position])} is not a number{advice}" if text else "is missing"
            raise reading.fault(f"the {what} {cause}", place(position)) from None
    return numbers


def read_weights(table: Table, column: int, reading: Reading) -> Floats:
    return checked_weights(read_numbers(table, column, "weight", reading), reading, table.place)


def read_dict_weights(table: Table, column: int, reading: Reading) -> Floats | None:
    """Weights from cells such as {'weight': 2}, which networkx writes by default."""
    codes, texts = distinct_texts(table.columns[column])
    places = [table.place(row) for row in np.unique(codes, return_index=True)[1]]
    attributes = []
    for text, place in zip(texts, places, strict=True):
        try:
            attributes.append(dict(ast.literal_eval(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", text[:10_000]))))
        except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            raise reading.fault(f"{shown(text)} is not a dict of edge attributes", place) from None
    key = weight_key(attributes, reading)
    if key is None:
        return None
    weights = [
        checked_weight(data.get(key, 1), reading, at) for data, at in zip(attributes, places, strict=True)
    ]
    return np.array(weights)[codes]


def distinct_texts(cells: Any) -> tuple[Ints, list[str]]:
    """Each different cell once, in order of appearance, and for each row which it is."""
    if not isinstance(cells.dtype, pd.ArrowDtype) or cells.hasnans or cells.dtype.kind != "U":
        cells = cells.astype(object).where(cells.notna(), "").map(lambda cell: str(cell).strip())
    codes, texts = pd.factorize(cells)
    return codes, texts.tolist()


def _integers(cells: Any, typed: bool) -> Any:
    """A column as int64, if that loses nothing."""
    if typed:
        return cells.to_numpy(np.int64) if cells.dtype.kind == "i" and not cells.hasnans else None
    texts = cells.array.__arrow_array__()
    if not all(_are_plain_digits(chunk) for chunk in texts.chunks if len(chunk)):
        return None
    try:
        return compute.cast(texts, pa.int64()).to_numpy()
    except pa.ArrowInvalid:  # more than 64 bits
        return None


def _are_plain_digits(chunk: Any) -> bool:
    """Whether all are digits without a leading zero. Arrow's own string tests are slower."""
    _, offsets, data = chunk.buffers()
    bounds = np.frombuffer(offsets, np.int32, len(chunk) + 1, 4 * chunk.offset)
    lengths = np.diff(bounds)
    if lengths.min() == 0:
        return False
    text = np.frombuffer(data, np.uint8)
    used = text[bounds[0] : bounds[-1]]
    padded = (text.take(bounds[:-1]) == ord("0")) & (lengths > 1)
    return bool(used.min() >= ord("0") and used.max() <= ord("9") and not padded.any())


def _number_integers(sources: Any, targets: Any) -> tuple[list[Hashable], Ints, Ints]:
    lowest, highest = min(sources.min(), targets.min()), max(sources.max(), targets.max())
    if lowest >= 0 and highest < 4 * len(sources) + 1000:  # a table over all values is faster than hashing
        used = np.zeros(highest + 1, np.bool_)
        used[sources] = used[targets] = True
        ranks = np.cumsum(used, dtype=np.int32) - 1
        return list(np.flatnonzero(used).tolist()), ranks[sources], ranks[targets]
    codes, distinct = pd.factorize(np.concatenate([sources, targets]), sort=True)
    return distinct.tolist(), codes[: len(sources)].astype(np.int32), codes[len(sources) :].astype(np.int32)


def _decimal_mark(texts: list[str], delimiter: str, reading: Reading, place: Any) -> str:
    doubtful = None
    for position, text in enumerate(texts):
        marks = re.findall(r"[.,]", text)
        if len(set(marks)) > 1:
            return str(marks[-1])
        if len(marks) > 1 and _GROUPED[marks[0]].fullmatch(text):
            return "," if marks[0] == "." else "."
        if len(marks) == 1 and not _GROUPED[marks[0]].fullmatch(text):
            return str(marks[0])
        if len(marks) == 1 and doubtful is None:
            doubtful = position
    if doubtful is None:
        return "."
    mark = "," if "," in texts[doubtful] else "."
    mixed = any(("," if mark == "." else ".") in text for text in texts)
    if mixed or (mark == "," and delimiter != ";"):
        cause = f"{shown(texts[doubtful])} may have a decimal mark or a thousands separator"
        raise reading.fault(f"{cause}; settle it with decimal=',' or decimal='.'", place(doubtful))
    if mark == "." and delimiter == ";":
        reading.warn(
            f"the point in {shown(texts[doubtful])} was taken as a decimal mark (decimal= settles it)"
        )
    return mark
