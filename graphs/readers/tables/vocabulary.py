"""What people call their columns, and what a cell looks like."""

import re
import unicodedata
from collections.abc import Sequence

NUMBER = re.compile(r"[+\-\u2212]?(?:\d[\d.,'\u00a0\u202f]*+|[.,]\d+)(?:[eE][+-]?\d+)?|(?i:nan|[+-]?inf)")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
DATE = re.compile(
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|\d{8}(?=T\d)"
    rf"|(?:[a-z]{{3,9}},? )?(?:\d\d?\.?[ -]{_MONTH}[ ,-]+\d{{2,4}}|{_MONTH} \d\d?(?:st|nd|rd|th)?,? \d{{4}}))"
    r"(?:[ T,].{1,40})?|\d{4}-(?:0\d|1[012])|(?:0?[1-9]|1[012])/\d{4}|\d{4}[ -]?Q[1-4]|\d{4}-?W[0-5]\d"
    rf"|{_MONTH}[ -]\d{{4}}|[a-z]{{3}} {_MONTH} +\d\d? \d\d:\d\d:\d\d(?: \S+)? \d{{4}}",
    re.IGNORECASE,
)
CLOCK = re.compile(r"(?:(\d{1,6}) days?,? )?(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?(?:([AaPp])[Mm])?")
NUMBERED = re.compile(r"([^\W\d_]+[ _.]?)([0-9]{1,9})")  # V1, t2, "wave 3"
BLANKS = ("", "-", "NA")  # in a matrix
FLAGS = {**dict.fromkeys(("0", "0.0", "false", "no"), "0"), **dict.fromkeys(("1", "1.0", "true", "yes"), "1")}

# Two columns are the ends of an edge if their names differ by one of these pairs of words.
_ENDS = [
    ("source", "target"),
    ("from", "to"),
    ("src", "dst|dest|tgt|trg|target|destination"),
    ("source|origin|orig", "destination|dest|sink"),
    ("sender", "receiver|recipient"),
    ("caller", "callee|receiver"),
    ("follower", "followee|followed"),
    ("citing", "cited"),
    ("ego", "alter"),
    ("head", "tail"),
    ("parent", "child"),
    ("u", "v"),
    ("i", "j"),
    ("s", "t"),
    ("row", "col|column"),
    ("node|vertex|id", "neighbor|neighbour|friend|partner|parent"),
    ("1", "2"),
    ("a", "b"),
    ("start", "end"),
]
_ID_WORDS = {"node", "id", "vertex", "name", "user"}
_LABEL_WORDS = {"class", "group", "community", "cluster", "c", "truth"}  # to Gephi, a label is a name
WEIGHT = ("weight", "weights", "edgeweight", "w", "wt", "value", "strength", "count", "frequency", "freq")
NO_WEIGHT = frozenset(("id", "index", "key", "code", "type", "class", "label"))  # as the last word of a name
TIME = (
    *("time", "timestamp", "datetime", "t", "ts", "unixtime", "unixts", "epoch", "snapshot", "timestep"),
    *("date", "when", "createdat", "year", "month", "week", "day", "period", "step", "start", "starttime"),
)
NODE = ("id", "node", "nodeid", "vertex", "vertexid", "name", "nodename")
MEMBER = ("user", "userid", "person", "author", "actor", "player", "student", "gene", "protein")
GROUP = (
    *("truth", "groundtruth", "community", "communityid", "cluster", "group", "class"),
    *("membership", "partition", "block", "module"),
)


def words(name: str) -> list[str]:
    """FromNodeId, from_node_id and "From node id" have the same words."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+", name)]


def key(name: str) -> str:
    """A name without its case, punctuation or a unit in brackets."""
    return "".join(words(re.sub(r"(?<=\w) ?[(\[][^(\[]*[)\]]$", "", name)))


def folded(name: str) -> str:
    """A name without its case, and with accents in one form."""
    return unicodedata.normalize("NFC", name).casefold()


def find(names: Sequence[str], synonyms: Sequence[str]) -> list[int]:
    """The columns that have one of these names, the most usual name first."""
    keys = [key(name) for name in names]
    return sorted(
        (n for n, name in enumerate(keys) if name in synonyms), key=lambda n: synonyms.index(keys[n])
    )


def end_pairs(names: Sequence[str]) -> list[tuple[bool, int, int]]:
    """The columns that may be sources and targets, each pair after whether its names speak only of ids."""
    pairs = [
        (shared, first, second)
        for shared, first, second in _pairs(names)
        # Among more columns, a bare start and end are the times of an edge.
        if shared.isdisjoint(TIME) and not (len(names) > 3 and key(names[first]) == "start")
    ]
    pairs.sort(key=lambda pair: (len(pair[0] - _ID_WORDS), len(pair[0])))
    return [(shared <= _ID_WORDS, first, second) for shared, first, second in pairs]


def find_ends(names: Sequence[str]) -> tuple[int, int] | None:
    return next((pair[1:] for pair in end_pairs(names)), None)


def find_label_pair(names: Sequence[str]) -> tuple[int, int] | None:
    """Columns such as source_class and target_class, or Ci and Cj."""
    return next((pair[1:] for pair in _pairs(names) if pair[0] & _LABEL_WORDS), None)


def series_prefix(names: Sequence[str]) -> str | None:
    """The V of V1, V2, V3: names that a program made up, and that say nothing of their columns."""
    first = NUMBERED.fullmatch(names[0]) if names else None
    counted = first and all(name == f"{first[1]}{n}" for n, name in enumerate(names, int(first[2])))
    return first[1] if first and counted else None


def may_name_weight(name: str) -> bool:
    """Whether a name is an amount, or says as little as V3 or none at all."""
    return len(name.rstrip("0123456789")) < 2 or name in ("hours", "minutes", "seconds")


def is_counter(cells: Sequence[str]) -> bool:
    """Whether cells count up from 0 or 1, as row numbers do."""
    return any(all(cell == str(n) for n, cell in enumerate(cells, first)) for first in (0, 1))


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a time, and so not the name of a column."""
    return any(pattern.fullmatch(cell) for pattern in (NUMBER, DATE, CLOCK))


def is_fraction(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?\d*[.,]\d+(e[+-]?\d+)?", cell)) and float(cell.replace(",", ".")) % 1 != 0


def _pairs(names: Sequence[str]) -> list[tuple[set[str], int, int]]:
    """Columns whose names pair up, after the words that they share."""
    split = [words(re.sub(r"^(C|node|id)([ijuvab])$", r"\1 \2", name)) for name in names[:200]]
    pairs = []
    for firsts, seconds in _ENDS:
        halves = [
            {
                tuple(other for other in parts if other != word): column
                for column, parts in reversed(list(enumerate(split)))
                for word in parts
                if word in side.split("|")
            }
            for side in (firsts, seconds)
        ]
        for shared, column in halves[0].items():
            if shared in halves[1] and halves[1][shared] != column and (shared or firsts != "1"):
                pairs.append((set(shared), column, halves[1][shared]))
    return pairs
