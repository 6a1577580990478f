"""Tables as CSV, Markdown and LaTeX, in which every name stays plain text."""

import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from commgym.evaluate.report.tables import Cell, Table

_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "†": r"\dag{}",
        "‡": r"\ddag{}",
        "±": r"$\pm$",
    }
)


def to_csv(frame: pd.DataFrame) -> str:
    words = {name: frame[name].map(_no_formula) for name in frame.select_dtypes(exclude=["number", "bool"])}
    return str(frame.assign(**words).rename(columns=_no_formula).to_csv(index=False, lineterminator="\n"))


def to_markdown(table: Table) -> str:
    rule = ["---" if place < table.labels else "---:" for place in range(len(table.columns))]
    rows = [[_written(cell, _markdown, "**{}**", "{}") for cell in row] for row in table.rows]
    lines = [f"| {' | '.join(row)} |" for row in (list(map(_markdown, table.columns)), rule, *rows)]
    return (
        "\n\n".join([f"**{_markdown(table.title)}**", "\n".join(lines), *map(_markdown, table.notes)]) + "\n"
    )


def to_latex(table: Table) -> str:
    header = [_latex(column) for column in table.columns]
    rows = [
        [_written(cell, _latex, r"\textbf{{{}}}", r"{{\scriptsize {}}}") for cell in row]
        for row in table.rows
    ]
    lines = [
        r"% Needs \usepackage{booktabs, graphicx}.",
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{_latex(' '.join([f'{table.title}.', *table.notes]))}}}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{'l' * table.labels}{'r' * (len(header) - table.labels)}}}",
        r"\toprule",
        _latex_row(header),
        r"\midrule",
        *map(_latex_row, rows),
        r"\bottomrule",
        r"\end{tabular}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _written(cell: Cell, escape: Callable[[str], str], bold: str, small: str) -> str:
    text = bold.format(escape(cell.text)) if cell.best else escape(cell.text)
    return f"{text} {small.format(escape(cell.detail))}" if cell.detail else text


def _no_formula(value: Any) -> Any:
    """A spreadsheet takes a cell that starts with an apostrophe as text."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@")) else value


def _markdown(text: str) -> str:
    plain = re.sub(r"[\\`*_|~$]|\](?=[(\[:])", r"\\\g<0>", text)
    return plain.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _latex(text: str) -> str:
    return text.translate(_LATEX)


def _latex_row(cells: list[str]) -> str:
    """A [ or * at the start would be taken for an argument of the command before it."""
    return "{}" * cells[0].startswith(("[", "*")) + " & ".join(cells) + r" \\"
