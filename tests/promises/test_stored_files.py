"""What a release stored opens, reports, plays and resumes. Never make these files again: migrate instead."""

import base64
import contextlib
import io
import json
import re
import shutil
import sqlite3
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import commgym
from commgym.cli import main
from commgym.evaluate import read_results, run_suite
from commgym.train import load_policy, train

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
MACHINE_PATH = re.compile(rb"/(?:home|Users|root|tmp|work|usr|opt|var|mnt)/[\w.-]+|site-packages|:\\+Users")


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def stored(request, tmp_path, monkeypatch):
    """A copy of a release's files, as the working folder."""
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "stored"))
    return Path()


def test_a_store_opens_whole_and_reports(stored, today):
    then, now = pd.read_csv("results.csv"), read_results(stored, details=True)
    for column in "graph", "agent", "seed", "setup", "evaluations":
        assert now[column].tolist() == then[column].tolist()
    for column in "modularity", "nmi", "ami", "forecast", "seconds":
        np.testing.assert_allclose(now[column].astype(float), then[column])
    for run in now[now.agent == "greedy"].itertuples():
        assert np.array_equal(run.labels, commgym.detect(run.graph, "greedy", seed=run.seed).labels)
    today.printed("report", ".")
    assert "memory" in Path("report.html").read_text()


def test_a_store_takes_more_runs_and_keeps_its_own(stored):
    run_suite(graphs="karate", agents="greedy", seeds=3, out=stored, report=False, jobs=1)
    then, now = pd.read_csv("results.csv"), read_results(stored)
    assert set(zip(then.setup, then.seed, strict=True)) < set(zip(now.setup, now.seed, strict=True))


def test_a_partition_loads_as_truth(stored, today):
    labels = json.loads(Path("partition.json").read_text())["labels"]
    network = commgym.load(today.AGENT_GRAPHS[1], truth="partition.json")
    assert [commgym.partitions.nmi(*pair) for pair in zip(network.truth, labels, strict=True)] == (
        pytest.approx([1, 1, 1])
    )


def test_a_policy_finds_what_it_found(stored, today):
    for policy, labels in json.loads(Path("policies.json").read_text()).items():
        assert today.found_labels(policy) == labels


@pytest.mark.parametrize("run", ["es", "ppo"])
def test_a_policy_scores_rows_as_the_format_says(stored, run):
    units = np.array(json.loads(Path(run, "policy.json").read_text())["units"])
    rows = np.random.default_rng(0).random((6, 16), np.float32)
    rows[:, commgym.envs.FEATURES.index("available")] = 1
    chances = np.exp(np.maximum(rows @ units[:, :16].T + units[:, 16], 0) @ units[:, 17])
    assert load_policy(run).probabilities(rows) == pytest.approx(chances / chances.sum(), abs=1e-5)


def test_archives_play(stored, today):
    pytest.importorskip("sb3_contrib")
    archived, exported = (
        commgym.detect("karate", f"ppo/{name}", deterministic=True) for name in ("model.zip", "policy.json")
    )
    assert archived.communities == exported.communities
    assert main(["detect", today.STREAM, "--agent", "dqn"]) == 0


def test_evolution_resumes_as_it_did(stored, today):
    history = pd.DataFrame(train(out="es", resume=True, steps=2 * today.RUNS["es"]["steps"]).history)
    columns = ["steps", "validation/return", "training/return"]
    np.testing.assert_allclose(history[columns], pd.read_csv("es-resumed.csv")[columns])


@pytest.mark.parametrize("run", ["ppo", "dqn"])
def test_a_learner_of_stable_baselines_resumes(stored, run):
    pytest.importorskip("sb3_contrib")
    then = pd.read_csv(f"{run}/progress.csv")
    history = pd.DataFrame(train(out=run, resume=True, steps=128).history)
    assert history.steps.tolist() == [*then.steps, 128]
    assert history["validation/return"].tolist()[:-1] == pytest.approx(then["validation/return"].tolist())
    assert history["training/n_updates"].iloc[-1] > then["training/n_updates"].iloc[-1]


def layers(content):
    """The bytes, and all that is packed in them as zip archives or base64."""
    yield content
    if content.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for name in archive.namelist():
                yield from layers(archive.read(name))
    elif (start := content.find(b"PK\x03\x04")) > 0:  # an archive within a pickle
        end = content.rfind(b"PK\x05\x06") + 22
        with contextlib.suppress(zipfile.BadZipFile):
            yield from layers(content[start:end])
    for text in re.findall(rb'":serialized:": "([^"]+)"', content):
        yield from layers(base64.b64decode(text))


def machine_paths(file):
    contents = [file.read_bytes()]
    if file.suffix == ".sqlite":
        with contextlib.closing(sqlite3.connect(f"file:{file}?immutable=1", uri=True)) as database:
            for (table,) in database.execute(
                "SELECT name FROM sqlite_master WHERE type = 'table'"
            ).fetchall():
                rows = database.execute(f"SELECT * FROM {table}")
                contents += [cell for row in rows for cell in row if isinstance(cell, bytes)]
    return [path for content in contents for layer in layers(content) for path in MACHINE_PATH.findall(layer)]


def test_no_stored_file_holds_a_machine_path():
    tests = Path(__file__).parents[1]
    files = {file for release in RELEASES for file in release.rglob("*.*") if file.is_file()}
    files |= {*tests.rglob("*.sqlite"), *tests.rglob("*.zip")}
    assert {file.name: found for file in files if (found := machine_paths(file))} == {}


def test_a_packed_machine_path_is_found(tmp_path):
    with zipfile.ZipFile(tmp_path / "model.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data", json.dumps({":serialized:": base64.b64encode(b"/home/ann/x.py").decode()}))
    assert machine_paths(tmp_path / "model.zip") == [b"/home/ann"]
