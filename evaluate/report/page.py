"""Writing the report: one self-contained page, and its figures and tables as files."""

import base64
import io
import json
import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import matplotlib.style
import pandas as pd
from matplotlib.figure import Figure

from commgym._common.files import replacing
from commgym.evaluate.report import figures, panels, tables
from commgym.evaluate.report.formats import to_csv, to_latex, to_markdown
from commgym.evaluate.report.style import MOST_AGENTS, STYLE, AgentStyles
from commgym.evaluate.report.suite_results import SuiteResults
from commgym.evaluate.report.tables import Table
from commgym.evaluate.scores import SCORES
from commgym.evaluate.store.database import Store

_PAGE = "report.html"
_STORE_ONLY = ["source", "parameters", "fingerprint", "finished", "versions"]  # long, and seldom different
_MEDIA = {"svg": "image/svg+xml", "png": "image/png"}
_UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}


class _Picture(NamedTuple):
    address: str  # a data URL
    file: str
    wide: bool


class _Files:
    """Writes a section's files, whose names start with `prefix`, and adds them to `written`."""

    def __init__(self, folder: Path, prefix: str, written: list[str]) -> None:
        self._folder, self._prefix, self._written = folder, prefix, written

    def write(self, name: str, content: bytes) -> None:
        (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
        with replacing(self._folder / name) as scratch:
            scratch.write_bytes(content)
        self._written.append(name)

    def table(self, table: Table, may_turn: bool = False) -> tuple[Table, str]:
        records = pd.DataFrame(table.records)
        table = tables.upright(table) if may_turn else table
        name = f"tables/{self._prefix}{table.name}"
        texts = {"csv": to_csv(records), "md": to_markdown(table), "tex": to_latex(table)}
        for ending, text in texts.items():
            self.write(f"{name}.{ending}", text.encode())
        return table, name

    def figure(
        self, name: str, figure: Figure | None, endings: tuple[str, ...] = ("pdf", "svg")
    ) -> _Picture | None:
        """The page shows the last of the `endings`."""
        if figure is None:
            return None
        name = f"figures/{self._prefix}{name}"
        for ending in endings:
            content = io.BytesIO()
            figure.savefig(content, format=ending, metadata=_UNDATED[ending])
            figure.set_layout_engine(None)  # laying out is half of the work, and once is enough
            self.write(f"{name}.{ending}", content.getvalue())
        address = f"data:{_MEDIA[ending]};base64,{base64.b64encode(content.getvalue()).decode()}"
        return _Picture(address, f"{name}.{endings[0]}", figure.get_figwidth() > figure.get_figheight())


def write_report(results: SuiteResults, folder: str | os.PathLike[str]) -> Path:
    """Returns the page's path."""
    folder = Path(folder).expanduser()
    earlier = _files_of(folder / _PAGE)
    written: list[str] = []
    files = _Files(folder, "", written)
    files.write("tables/runs.csv", to_csv(results.runs.drop(columns=_STORE_ONLY)).encode())
    failed = files.table(tables.failures(results.failures)) if len(results.failures) else None
    all_styles: list[AgentStyles] = []
    for section in results.sections:
        all_styles.append(AgentStyles(section, all_styles[-1] if all_styles else None))
    with (
        Store(results.path) as store,
        matplotlib.style.context(["default", STYLE]),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        parts = [
            _part(styles, store, _Files(folder, prefix, written))
            for styles, prefix in zip(all_styles, _prefixes(results), strict=True)
        ]
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template("page.html").render(
        results=results,
        parts=parts,
        failed=failed,
        scores=SCORES,
        most_agents=MOST_AGENTS,
        limits=panels,
        written=written,
    )
    files.write(_PAGE, page.encode())
    for name in earlier - set(written):  # they would pass for this report's
        (folder / name).unlink(missing_ok=True)
    return folder / _PAGE


def _files_of(page: Path) -> set[str]:
    """The figures and tables that were written together with a page."""
    listed = (
        re.search('name="commgym-files" content="([^"]*)"', page.read_text("latin-1"))
        if page.exists()
        else None
    )
    return set(re.findall(r"(?:figures|tables)/[a-z0-9-]+\.[a-z]+", listed[1])) if listed else set()


def _part(styles: AgentStyles, store: Store, files: _Files) -> dict[str, Any]:
    section = styles.section
    by_graph = (tables.by_graph(section, score) for score in section.scores)
    curves = panels.best_so_far(styles, panels.read_samples(styles, store, streams=False))
    snapshots = panels.over_snapshots(styles, panels.read_samples(styles, store, streams=True))
    return {
        "section": section,
        "verdict": tables.verdict(section),
        "colours": [
            "#" + bytes(round(255 * part) for part in styles.colour(agent)).hex()
            for agent in section.agents.index
        ],
        "ranking": files.table(tables.ranking(section)),
        "scores": files.table(tables.all_scores(section)),
        "published": [files.table(table) for table in tables.published(section, store)],
        "by_graph": [files.table(table, may_turn=True) for table in by_graph if table is not None],
        "critical_difference": files.figure("critical-difference", figures.critical_difference(styles)),
        "intervals": files.figure("intervals", figures.intervals(styles)),
        "profiles": files.figure("profiles", figures.profiles(styles)),
        "time": files.figure("quality-against-time", figures.quality_against_time(styles)),
        "curves": files.figure("best-so-far", curves),
        "snapshots": files.figure("snapshots", snapshots),
        "communities": [
            (
                graph,
                caption,
                files.figure(f"communities-{number}-{_slug(graph)}".rstrip("-"), figure, ("png",)),
            )
            for number, (graph, caption, figure) in enumerate(panels.communities(styles, store), 1)
        ],
        "parameters": dict(_parameters(section.setups)),
    }


def _parameters(setups: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """Each agent's parameters, with every value of those that depend on the graph."""
    for agent, texts in setups.parameters.groupby("agent"):
        variants = [json.loads(text) for text in texts.unique()]
        names = dict.fromkeys(name for variant in variants for name in variant)
        values = {name: dict.fromkeys(str(variant.get(name)) for variant in variants) for name in names}
        yield agent, ", ".join(f"{name}={' or '.join(options)}" for name, options in values.items())


def _prefixes(results: SuiteResults) -> list[str]:
    if len(results.sections) == 1:
        return [""]
    slugs = [_slug(section.title) for section in results.sections]
    plain = all(slugs) and len(set(slugs)) == len(slugs)
    return [f"{slug if plain else number}-" for number, slug in enumerate(slugs, 1)]


def _slug(name: str) -> str:
    return "-".join(re.findall("[a-z0-9]+", name.lower()))[:40]
