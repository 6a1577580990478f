"""The flags that mean the same in every command."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from commgym._common.settings import parse_settings

SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Set a parameter. May be repeated.")
]
SeedOption = Annotated[int, typer.Option("--seed", metavar="N", help="One seed gives one result.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
EvaluationsOption = Annotated[
    int | None, typer.Option("--max-evaluations", metavar="N", help="A run's budget of gain evaluations.")
]
SecondsOption = Annotated[
    float | None, typer.Option("--max-seconds", metavar="S", help="A run's budget of seconds.")
]
ColumnsOption = Annotated[
    str | None, typer.Option("--columns", metavar="ROLES", help="A table's columns: time,source,target.")
]
WindowOption = Annotated[
    str | None, typer.Option("--window", metavar="LENGTH", help="The length of a snapshot: 1200 or 20min.")
]
TruthOption = Annotated[
    str | None,
    typer.Option("--truth", metavar="SOURCE", help="Known groups: a label file or node attribute."),
]
WeightOption = Annotated[
    str | None, typer.Option("--weight", metavar="NAME", help="The weight's attribute, or count, or none.")
]
FeaturesOption = Annotated[
    str | None, typer.Option("--features", metavar="SOURCE", help="Node features: a file or node attributes.")
]
ObjectiveOption = Annotated[
    str | None,
    typer.Option("--objective", metavar="NAME", help="What to optimise: a name, or file.py:function."),
]
MaxSizeOption = Annotated[
    int | None, typer.Option("--max-size", metavar="N", help="The most nodes that a community may have.")
]
NoSelfLoopsOption = Annotated[bool, typer.Option("--no-self-loops", help="Drop the self-loops.")]


def reading_options(
    columns: str | None,
    window: str | None,
    truth: str | None,
    weight: str | None,
    features: str | None = None,
    no_self_loops: bool = False,
) -> dict[str, Any]:
    """The flags that were given, as keywords for `load`."""
    given = {"columns": columns, "truth": truth, "weight": weight, "features": features}
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if weight is not None and weight.lower() == "none":
        options["weight"] = None
    if no_self_loops:
        options["self_loops"] = False
    return options | parse_settings([] if window is None else [f"window={window}"])


@contextmanager
def naming_flags() -> Iterator[None]:
    """Where `load` refuses a file and advises a keyword, also spell that as a flag."""
    try:
        yield
    except ValueError as error:
        advised = re.findall(
            r"\b(columns|weight|format|sheet|two_mode|header)=('[^']+'|True|None)", str(error)
        )
        flags = [_flag(name, value.strip("'")) for name, value in advised]
        if not flags:
            raise
        raise ValueError(f"{error}; as flags: {', '.join(dict.fromkeys(flags))}") from error


def _flag(name: str, value: str) -> str:
    value = value.lower() if value in ("True", "None") else value
    flag, value = (f"--{name}", value) if name in ("columns", "weight") else ("--set", f"{name}={value}")
    return f"{flag} {value}" if re.fullmatch(r"[\w,=.-]+", value) else f'{flag} "{value}"'


def note(text: str) -> None:
    """Results go to stdout, and everything else through here."""
    print(text, file=sys.stderr)
