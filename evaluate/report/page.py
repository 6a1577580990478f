"""Writing the report: one self-contained page, and its figures and tables as files."""

import base64
import contextlib
import io
import json
import os
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import matplotlib.style
import pandas as pd
from matplotlib.figure import Figure

from commgym._common.files import replacing
from commgym.evaluate.report import bandits, figures, panels, tables
from commgym.evaluate.report.formats import to_csv, to_latex, to_markdown
from commgym.evaluate.report.lettering import fonts_for
from commgym.evaluate.report.published import published
from commgym.evaluate.report.style import MOST_AGENTS, NARROW_WIDTH, STYLE, WIDTH, AgentStyles
from commgym.evaluate.report.suite_results import SuiteResults
from commgym.evaluate.report.tables import Table
from commgym.evaluate.report.verdict import verdict
from commgym.evaluate.scores import SCORES
from commgym.evaluate.store.database import Store

_PAGE = "report.html"
_STORE_ONLY = ["source", "parameters", "graph_parameters", "fingerprint", "finished", "code", "versions"]
_MEDIA = {"svg": "image/svg+xml", "png": "image/png"}
_UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}


class Extra(NamedTuple):
    """A further section of the page. A figure is its title, its caption, and what draws it at a width."""

    title: str
    text: str
    tables: Sequence[Table] = ()
    figures: Mapping[str, tuple[str, str, Callable[[float], Figure | None]]] = {}


class _Picture(NamedTuple):
    address: str  # a data URL
    file: str
    wide: bool
    narrow: str = ""  # the address of the drawing for a phone


class _Files:
    """Writes a section's files, whose names start with `prefix`, and adds them to `written`."""

    def __init__(self, folder: Path, prefix: str, written: list[str]) -> None:
        self._folder, self._prefix, self._written = folder, prefix, written

    def write(self, name: str, content: bytes) -> str:
        """Returns the name that the file got. Windows cannot replace one that another program has open."""
        (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
        try:
            self._replace(name, content)
        except PermissionError:
            held, name = name, "-new.".join(name.rsplit(".", 1))
            self._written.append(held)
            self._replace(name, content)
            warnings.warn(f"{self._folder / held} is open in another program; see {name}", stacklevel=1)
        self._written.append(name)
        return name

    def _replace(self, name: str, content: bytes) -> None:
        with replacing(self._folder / name) as scratch:
            scratch.write_bytes(content)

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
            self.write(f"{name}.{ending}", content := _saved(figure, ending))
        wide = figure.get_figwidth() > figure.get_figheight()
        return _Picture(_address(content, ending), f"{name}.{endings[0]}", wide)

    def chart(self, name: str, draw: Callable[[float], Figure | None]) -> _Picture | None:
        """The files are for print. The page also holds a narrow drawing, which a phone can show."""
        picture = self.figure(name, draw(WIDTH))
        narrow = draw(NARROW_WIDTH) if picture else None
        return (
            picture._replace(narrow=_address(_saved(narrow, "svg"), "svg")) if picture and narrow else picture
        )


def write_report(
    results: SuiteResults, folder: str | os.PathLike[str], extras: Sequence[Extra] = (), sections: bool = True
) -> Path:
    """Returns the page's path. `extras` precede the comparisons, or without `sections` replace them."""
    folder = Path(folder).expanduser()
    earlier = _files_of(folder / _PAGE)
    written: list[str] = []
    files = _Files(folder, "", written)
    files.write("tables/runs.csv", to_csv(results.runs.drop(columns=_STORE_ONLY)).encode())
    failed = files.table(tables.failures(results.failures)) if len(results.failures) else None
    all_styles: list[AgentStyles] = []
    for section in results.sections if sections else []:
        all_styles.append(AgentStyles(section, all_styles[-1] if all_styles else None))
    names = {*results.runs.agent, *results.runs.graph, *(section.score for section in results.sections)}
    with (
        Store(results.path) as store,
        matplotlib.style.context(["default", STYLE, {"font.family": fonts_for(names)}]),
    ):
        added = [_extra_part(extra, files) for extra in extras]
        parts = [
            _part(styles, store, _Files(folder, prefix, written))
            for styles, prefix in zip(all_styles, _prefixes(results), strict=False)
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
        extras=added,
        parts=parts,
        failed=failed,
        scores=SCORES,
        most_agents=MOST_AGENTS,
        limits=panels,
        written=written,
    )
    name = files.write(_PAGE, page.encode())
    for old in earlier - set(written):  # they would pass for this report's
        with contextlib.suppress(PermissionError):  # it is open in another program
            (folder / old).unlink(missing_ok=True)
    return folder / name


def _saved(figure: Figure, ending: str) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=ending, metadata=_UNDATED[ending])
    figure.set_layout_engine(None)  # laying out is half of the work, and once is enough
    return content.getvalue()


def _address(content: bytes, ending: str) -> str:
    return f"data:{_MEDIA[ending]};base64,{base64.b64encode(content).decode()}"


def _files_of(page: Path) -> set[str]:
    """The figures and tables that were written together with a page."""
    listed = (
        re.search('name="commgym-files" content="([^"]*)"', page.read_text("latin-1"))
        if page.exists()
        else None
    )
    return set(re.findall(r"(?:figures|tables)/[a-z0-9-]+\.[a-z]+", listed[1])) if listed else set()


def _extra_part(extra: Extra, files: _Files) -> dict[str, Any]:
    return {
        "title": extra.title,
        "text": extra.text,
        "tables": [files.table(table) for table in extra.tables],
        "charts": [(files.chart(name, draw), *texts) for name, (*texts, draw) in extra.figures.items()],
    }


def _part(styles: AgentStyles, store: Store, files: _Files) -> dict[str, Any]:
    def chart(name: str, draw: Callable[..., Figure | None], *data: panels.Samples) -> _Picture | None:
        return files.chart(name, lambda width: draw(styles.at_width(width), *data))

    section = styles.section
    by_graph = (tables.by_graph(section, score) for score in section.scores)
    static, streams = (panels.read_samples(styles, store, streams) for streams in (False, True))
    return {
        "section": section,
        "verdict": verdict(section),
        "colours": [
            "#" + bytes(round(255 * part) for part in styles.colour(agent)).hex()
            for agent in section.agents.index
        ],
        "ranking": files.table(tables.ranking(section)),
        "scores": files.table(tables.all_scores(section)),
        "published": [files.table(table) for table in published(section, store)],
        "by_graph": [files.table(table, may_turn=True) for table in by_graph if table is not None],
        "critical_difference": chart("critical-difference", figures.critical_difference),
        "intervals": chart("intervals", figures.intervals),
        "profiles": chart("profiles", figures.profiles),
        "time": chart("quality-against-time", figures.quality_against_time),
        "curves": chart("best-so-far", panels.best_so_far, static),
        "snapshots": chart("snapshots", panels.over_snapshots, streams),
        "regret": chart("regret", bandits.regret_curves, streams),
        "arms": chart("arms", bandits.arms_over_time, streams),
        "communities": [
            (
                graph,
                caption,
                files.figure(f"communities-{number}-{_slug(graph)}".rstrip("-"), figure, ("png",)),
            )
            for number, (graph, caption, figure) in enumerate(panels.communities(styles, store), 1)
        ],
        "parameters": dict(_parameters(section.parameters)),
        "made_with": {
            name: _listing(json.loads(text))
            for name, text in section.graphs.graph_parameters.dropna().items()
        },
    }


def _listing(parameters: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in parameters.items())


def _parameters(parameters: pd.Series) -> Iterator[tuple[str, str]]:
    """Each agent's parameters, with every value of those that depend on the graph."""
    for agent, variants in parameters.groupby("agent"):
        names = dict.fromkeys(name for variant in variants for name in variant)
        values = {name: dict.fromkeys(str(variant.get(name)) for variant in variants) for name in names}
        yield agent, _listing({name: " or ".join(options) for name, options in values.items()})


def _prefixes(results: SuiteResults) -> list[str]:
    if len(results.sections) == 1:
        return [""]
    slugs = [_slug(section.title) for section in results.sections]
    plain = all(slugs) and len(set(slugs)) == len(slugs)
    return [f"{slug if plain else number}-" for number, slug in enumerate(slugs, 1)]


def _slug(name: str) -> str:
    return "-".join(re.findall("[a-z0-9]+", name.lower()))[:40]
