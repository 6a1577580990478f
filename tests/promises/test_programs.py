"""A program written against a release runs on this one, with the same results. Additions are fine."""

import json
from pathlib import Path

import numpy as np
import pytest

import commgym

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
KINDS = ("agents", "environments", "data", "generators", "strategies", "suites")


def recorded(file, wanted=lambda name: True):
    """Parametrises a test over the entries of this file in every release's record."""
    cases = [
        pytest.param(name, value, id=f"{release.name} {name}")
        for release in RELEASES
        for name, value in json.loads((release / file).read_text()).items()
        if wanted(name)
    ]
    assert cases
    return pytest.mark.parametrize(("name", "then"), cases)


def broken_calls(then, now):
    """The parameters for which a call that fitted `then` fails, or means something else."""
    places = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    broken = []
    for place, (name, kind, default) in enumerate(then):
        if kind.startswith("VAR"):
            kept = kind in [entry[1] for entry in now]
        else:
            new_place, new_kind, new_default = places.get(name, (None, None, None))
            kept = new_kind in (kind, "POSITIONAL_OR_KEYWORD") and default in (None, new_default)
            kept &= kind == "KEYWORD_ONLY" or new_place == place
        broken += [] if kept else [name]
    required = [name for name, kind, default in now if default is None and not kind.startswith("VAR")]
    return broken + [name for name in required if name not in [entry[0] for entry in then]]


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        (lambda a, b=1, d=0, *, c=2, e=3: 0, []),
        (lambda a, d=0, b=1, *, c=2: 0, ["b"]),
        (lambda a, b=2, *, c: 0, ["b", "c"]),
        (lambda a, b=1, *, d: 0, ["c", "d"]),
    ],
)
def test_the_comparison_tells_additions_from_breaks(today, now, broken):
    assert broken_calls(today.parameters(lambda a, b=1, *, c=2: 0), today.parameters(now)) == broken


@recorded("surface.json", lambda name: name.startswith("commgym."))
def test_a_public_name_takes_the_same_calls(today, name, then):
    if name.startswith("commgym.train."):
        pytest.importorskip("sb3_contrib")
    assert name in today.public_names()
    assert set(then["attributes"]) <= set(today.attributes(name))
    for method, parameters in then["signatures"].items():
        assert broken_calls(parameters, today.signatures(name)[method]) == [], method


@recorded("surface.json", lambda name: name == "flags")
def test_commands_keep_their_flags(today, name, then):
    now = today.flags()
    assert [(command, flag) for command in then for flag in then[command] if flag not in now[command]] == []


@recorded("surface.json", lambda name: name == "features")
def test_features_keep_their_order(name, then):
    assert list(commgym.envs.FEATURES) == then


@recorded("surface.json", KINDS.__contains__)
def test_listed_names_keep_their_parameters_and_defaults(today, name, then):
    now = today.catalogue()[name]
    assert {entry: {key: now[entry][key] for key in then[entry]} for entry in then} == then


@recorded("episodes.json")
def test_a_seeded_episode_is_the_same(today, name, then):
    now = today.episode(name.split()[0], then["options"])
    for part in "actions", "observed", "labels":
        assert now[part] == then[part]
    np.testing.assert_allclose(now["steps"], then["steps"], atol=1e-5)
    for part in "info", "members":
        assert set(then[part]) <= set(now[part])


@recorded("agents.json")
def test_a_seeded_agent_finds_the_same(today, name, then):
    assert today.found_labels(name) == then


@recorded("generators.json")
def test_a_seeded_generator_draws_the_same(today, name, then):
    assert today.drawn_graph(name) == then
