"""`commgym detect`."""

import json
import warnings
from collections.abc import Hashable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from commgym._common.checks import check_choice
from commgym._common.files import replacing
from commgym._common.settings import parse_call, parse_settings
from commgym.cli import options

if TYPE_CHECKING:
    from commgym.agents.result import Result
    from commgym.graphs.network import Network


def detect(
    graph: Annotated[str, typer.Argument(help="A file, a folder of snapshots, a data set or a generator.")],
    agent: Annotated[
        str, typer.Option("--agent", metavar="NAME", help="A name, file.py:function, or a trained policy.")
    ] = "multilevel",
    objective: options.ObjectiveOption = None,
    max_size: options.MaxSizeOption = None,
    fixed: Annotated[
        str | None,
        typer.Option("--fixed", metavar="FILE", help="Nodes whose groups are given: a label file."),
    ] = None,
    assignments: options.SetOption = None,
    seed: options.SeedOption = 0,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="PATH", help="Write .csv, .json, .graphml or .gexf.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option("--plot", metavar="PATH", help="Draw the communities: .png, .svg or .pdf.")
    ] = None,
    as_json: options.JsonOption = False,
    columns: options.ColumnsOption = None,
    window: options.WindowOption = None,
    truth: options.TruthOption = None,
    weight: options.WeightOption = None,
    features: options.FeaturesOption = None,
    no_self_loops: options.NoSelfLoopsOption = False,
    max_evaluations: options.EvaluationsOption = None,
    max_seconds: options.SecondsOption = None,
) -> None:
    """Find the communities of a graph or a stream.

    --set reaches the reader, the agent and its environment, as in --set dayfirst=true --set sweeps=3.
    """
    from commgym._detect import split_settings
    from commgym.agents.meter import MARKS
    from commgym.agents.run import run_agent
    from commgym.graphs.load import load
    from commgym.graphs.writers import check_output, partition_document, write_partition

    name, inline_settings = parse_call(agent)
    reading, settings = split_settings(inline_settings | parse_settings(assignments or []), name)
    _check_targets(graph, out, plot)
    reading |= options.reading_options(columns, window, truth, weight, features, no_self_loops)
    with warnings.catch_warnings(action="ignore"), options.naming_flags():  # the description says the same
        network = load(graph, **reading)
    options.note(network.describe())
    if out is not None:
        check_output(out, network)
    given = {"objective": objective, "max_size": max_size, "fixed": fixed and _fixed_groups(fixed, network)}
    settings |= {key: value for key, value in given.items() if value is not None}
    result = run_agent(name, network, settings, seed, max_evaluations, max_seconds)
    scores = {"agent": agent, "seed": seed, **_scores(result)}
    try:
        if out is not None:
            write_partition(out, network, result.labels, scores)
            options.note(f"wrote {out}")
    finally:  # neither failure loses the result
        document = as_json and json.dumps(partition_document(network, result.labels, scores))
        print(document or _summary(result, settings.get("objective", "modularity")))
    for mark in result.marks:
        options.note(f"marked {mark}: {MARKS[mark]}")
    if plot is not None:
        _draw(result, plot)
        options.note(f"wrote {plot}")


def _check_targets(graph: str, out: Path | None, plot: Path | None) -> None:
    if out is not None and out.resolve() == Path(graph).resolve():
        raise ValueError(f"--out would overwrite the graph {graph}; choose another name")
    if plot is not None:
        check_choice("picture format", plot.suffix.lower(), (".png", ".svg", ".pdf"))
        if not plot.parent.is_dir():
            raise ValueError(f"cannot write {plot}: there is no folder {plot.parent}")


def _fixed_groups(file: str, network: "Network") -> dict[Hashable, int]:
    """The file is read as one of ground truth is, but every node in it must be known."""
    from commgym.graphs.listing import Reading
    from commgym.graphs.readers.files import named_file
    from commgym.graphs.truth import resolve_truth

    reading = Reading(origin="--fixed")
    groups = resolve_truth(file if named_file(file) else Path(file), network, reading).max(axis=0)
    for doubt in [*reading.warnings, *(note for note in reading.told() if "unknown nodes" in note)]:
        raise ValueError(f"--fixed {file} does not fit the graph: {doubt}")
    return {node: group for node, group in zip(network.nodes, groups.tolist(), strict=True) if group >= 0}


def _scores(result: "Result") -> dict[str, Any]:
    return {
        name: getattr(result, name)
        for name in ("modularity", "objective", "ami", "nmi", "seconds", "evaluations", "marks")
    }


def _summary(result: "Result", objective: str) -> str:
    from commgym._drawing.partitions import partition_text

    snapshots, count, ami = len(result.network), len(result.communities), result.ami
    scores = f"modularity {result.modularity:.4f}" + ("" if ami is None else f", AMI {ami:.4f}")
    if objective != "modularity":
        scores = f"{objective} {result.objective:.4f}, {scores}"
    found = f"{count:,} {'community' if count == 1 else 'communities'}"
    title = (
        f"{scores}, {found}"
        if snapshots == 1
        else f"mean {scores}; {found} in the last of {snapshots} snapshots"
    )
    return partition_text(result.network, result.labels[-1], title).rstrip()


def _draw(result: "Result", path: Path) -> None:
    from commgym._drawing.flows import draw_flow
    from commgym._drawing.partitions import draw_partition, new_figure, set_title

    network, is_stream = result.network, len(result.network) > 1
    figure = new_figure(11, 5, dpi=150) if is_stream else new_figure(dpi=150)
    set_title(figure, network, f"modularity {result.modularity:.3f}")
    if is_stream:
        draw_flow(figure.add_subplot(), network, result.labels)
    else:
        draw_partition(figure.add_subplot(), network, 0, result.labels[0])
    with replacing(path) as scratch:
        figure.savefig(scratch)
