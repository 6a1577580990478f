"""Tables as CSV, Markdown and LaTeX, in which every name stays plain text."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import pandas as pd

from commgym._common.spreadsheets import no_formula
from commgym.evaluate.report.lettering import romanised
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
        "§": r"\S{}",
        "¶": r"\P{}",
        "±": r"$\pm$",
    }
)
# All but ASCII, the signs above, and the letters that pdfLaTeX can set in its default encoding.
_OTHER_SCRIPT = re.compile("([^\x00-\x7f†‡§¶±À-ÏÑ-ÖØ-Ýß-ïñ-öø-ýÿĆćČčĚěŁłŃńŇňŐőŒœŘřŚśŞşŠšŰűŹ-ž]+)")
_ANY_SCRIPT = r"""% Names are romanised, unless XeLaTeX or LuaLaTeX runs with a font that has their letters.
\DeclareRobustCommand{\anyscript}[2]{#2}
\protected\def\anyletter#1{\char#1\relax}
\ifdefined\Umathcode
\DeclareRobustCommand{\anyscript}[2]{{\let\anyset\anyletter\def\anyname{#1}%
\def\anyletter##1{\iffontchar\font##1 \else\def\anyname{#2}\fi}#1\let\anyletter\anyset\anyname}}
\fi"""


def to_csv(frame: pd.DataFrame) -> str:
    words = {name: frame[name].map(_as_text) for name in frame.select_dtypes(exclude=["number", "bool"])}
    return str(frame.assign(**words).rename(columns=_as_text).to_csv(index=False, lineterminator="\n"))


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
        # The list of tables is set before any table has defined a command.
        rf"\caption[{{{romanised(table.title).translate(_LATEX)}}}]"
        rf"{{{_latex(' '.join([f'{table.title}.', *table.notes]))}}}",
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
    if any(r"\anyscript" in line for line in lines):
        lines.insert(1, _ANY_SCRIPT)
    return "\n".join(lines) + "\n"


def _written(cell: Cell, escape: Callable[[str], str], bold: str, small: str) -> str:
    text = bold.format(escape(cell.text)) if cell.best else escape(cell.text)
    return f"{text} {small.format(escape(cell.detail))}" if cell.detail else text


def _as_text(value: Any) -> Any:
    return no_formula(value) if isinstance(value, str) else value


def _markdown(text: str) -> str:
    plain = re.sub(r"[\\`*_|~$]|\](?=[(\[:])", r"\\\g<0>", text)
    return plain.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _latex(text: str) -> str:
    pieces = _OTHER_SCRIPT.split(unicodedata.normalize("NFC", text))
    return "".join(
        _any_script(piece) if place % 2 else piece.translate(_LATEX) for place, piece in enumerate(pieces)
    )


def _any_script(word: str) -> str:
    """As code points, which keeps the file ASCII and so readable for every engine."""
    letters = "".join(rf"\anyletter{{{ord(letter)}}}" for letter in word)
    return rf"\anyscript{{{letters}}}{{{romanised(word).translate(_LATEX)}}}"


def _latex_row(cells: list[str]) -> str:
    """A [ or * at the start would be taken for an argument of the command before it."""
    return "{}" * cells[0].startswith(("[", "*")) + " & ".join(cells) + r" \\"
