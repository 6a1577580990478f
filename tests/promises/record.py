"""Record what a release promises: `python tests/promises/record.py FOLDER`, with that release installed.

A record is never made again, and each release gets a folder of its own. Use public names only here, because
the tests call the same functions on every later release.
"""

import contextlib
import importlib
import inspect
import io
import json
import os
import re
import shutil
import sys
import warnings
import zlib
from pathlib import Path

import gymnasium as gym
import numpy as np

import commgym
from commgym.cli import main

PACKAGES = ["", ".agents", ".agents.strategies", ".envs", ".evaluate", ".graphs", ".graphs.generators"]
PACKAGES += [".partitions", ".train"]
METHODS = {
    "commgym.Network": "__init__ __len__ describe to_networkx",
    "commgym.Result": "communities_at",
    "commgym.agents.Agent": "environment start play details",
    "commgym.agents.Meter": "spend allowance",
    "commgym.agents.strategies.Strategy": "select update",
    "commgym.train.CompiledVecEnv": "__init__",
}
ATTRIBUTES = {
    "commgym.Result": "communities labels nodes modularity modularities nmi seconds evaluations curve "
    "details network",
    "commgym.agents.Agent": "online counts_evaluations",
    "commgym.agents.Meter": "exhausted progress",
    "commgym.envs.Step": "env gain modularity ends_snapshot",
    "commgym.train.Run": "folder history best",
}
ENVIRONMENT_MEMBERS = "network snapshot labels modularity history running observation action_masks "
ENVIRONMENT_MEMBERS += "end_snapshot offered evaluations consensus matrix record"

STATIC = "planted(nodes=12, groups=2, degree=4, seed=1)"
STREAM = "stream(nodes=12, groups=2, degree=4, snapshots=3, seed=1)"
SHORT = {"sweeps": 2, "steps": 6, "iterations": 4}
EPISODES = {
    "static": {"graph": STATIC},
    "drawn": {"graph": STATIC.replace(", seed=1", ""), "resolution": 0.7, "reward": "best"},
    "stream": {"graph": STREAM, "switch_cost": 0.01},
    "truth": {"graph": STREAM, "reward": "truth"},
    "forecast": {"graph": STREAM, "reward": "forecast"},
}
AGENT_GRAPHS = ["karate", "stream(nodes=30, groups=3, degree=5, mixing=0.35, snapshots=3, seed=1)"]
PEERS = ("networkx-", "igraph-", "networkit-", "leidenalg-")  # their results are their libraries' promise

TINY_RUN = {"graph": "planted(nodes=12, groups=2, degree=4)", "validations": 2, "validation_episodes": 2}
TINY_NETWORK = {"steps": 64, "n_envs": 2, "hidden": [4], "value_hidden": [4]}
RUNS = {
    "es": {"learner": "es", "steps": 2000, "pairs": 4, "units": 4, "sweeps": 3},
    "ppo": {"learner": "ppo", "n_steps": 16, "batch_size": 16, "sweeps": 3, **TINY_NETWORK},
    "dqn": {"learner": "dqn", "env": "ConsensusBandit", "graph": STREAM.replace(", seed=1", "")}
    | {"learning_starts": 8, "buffer_size": 200, "batch_size": 8, **TINY_NETWORK},
}


def printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main(list(arguments)) == 0
    return output.getvalue()


def find(name):
    package, _, member = name.rpartition(".")
    return getattr(importlib.import_module(package), member)


def parameters(function):
    """Each parameter's name, kind and default."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def public_names():
    packages = [f"commgym{suffix}" for suffix in PACKAGES]
    return [f"{package}.{name}" for package in packages for name in importlib.import_module(package).__all__]


def signatures(name):
    """Of a function, or of a class's documented methods."""
    thing = find(name)
    if inspect.isfunction(thing):
        return {"": parameters(thing)}
    return {method: parameters(getattr(thing, method)) for method in METHODS.get(name, "").split()}


def attributes(name):
    known = {*dir(find(name)), *getattr(find(name), "__dataclass_fields__", ())}
    return [attribute for attribute in ATTRIBUTES.get(name, "").split() if attribute in known]


def flags():
    commands = re.findall(r"^  (\w+)", printed("--help").partition("Commands:")[2], re.MULTILINE)
    helps = {command: printed(*command.split(), "--help") for command in ["", *commands]}
    return {
        command: re.findall(r"(?:^  |, )(--[\w-]+)", text.partition("Options:")[2], re.MULTILINE)
        for command, text in helps.items()
    }


def catalogue():
    """The agents, environments, data sets, generators, strategies and suites, with their parameters."""
    return {
        kind: {entry["name"]: entry.get("parameters", {}) for entry in entries}
        for kind, entries in json.loads(printed("list", "--json")).items()
    }


def checksum(values):
    """A number that changes with any of the values or their order, yet forgives rounding."""
    flat = np.asarray(values, float).ravel()
    return round(float(flat @ np.cos(np.arange(len(flat)))), 6)


def episode(env_id, options):
    """Random actions, and all that comes back for them."""
    with warnings.catch_warnings(action="ignore"):
        env = gym.make(env_id, **options)
        observation, info = env.reset(seed=3)
    space, rng = env.action_space, np.random.RandomState(0)
    sizes = space.nvec if space.shape else space.n
    played = {"actions": np.asarray(sizes).tolist(), "observed": list(env.observation_space.shape)}
    steps, reward, terminated, keys = [], 0.0, False, set()
    while True:
        masks, keys = env.unwrapped.action_masks(), keys | info.keys()
        facts = [round(reward, 6), round(info["modularity"], 6), info["snapshot"]]
        steps.append([checksum(observation), checksum(masks), *facts])
        if terminated:
            break
        observation, reward, terminated, truncated, info = env.step(rng.randint(sizes))
        assert not truncated
    return played | {
        "steps": steps,
        "labels": np.array(env.unwrapped.history).tolist(),
        "info": sorted(keys),
        "members": [name for name in ENVIRONMENT_MEMBERS.split() if hasattr(env.unwrapped, name)],
    }


def found_labels(agent):
    return [commgym.detect(graph, agent, seed=3).labels.tolist() for graph in AGENT_GRAPHS]


def drawn_graph(generator):
    network = commgym.load(f"{generator}(seed=3)")
    edges = sorted(sorted(edge) for edge in network.to_networkx(-1).edges)
    truth = None if network.truth is None else network.truth.tolist()
    return zlib.crc32(json.dumps([len(network), edges, truth]).encode())


def record_behaviour():
    listed = catalogue()
    surface = {
        name: {"signatures": signatures(name), "attributes": attributes(name)} for name in public_names()
    }
    write("surface.json", surface | {"flags": flags(), "features": commgym.envs.FEATURES} | listed)
    episodes = {}
    for env_id, known in listed["environments"].items():
        for name, options in EPISODES.items():
            options = options | {option: value for option, value in SHORT.items() if option in known}
            episodes[f"{env_id} {name}"] = {"options": options} | episode(env_id, options)
    write("episodes.json", episodes)
    write(
        "agents.json", {name: found_labels(name) for name in listed["agents"] if not name.startswith(PEERS)}
    )
    write("generators.json", {name: drawn_graph(name) for name in listed["generators"]})


def record_files():
    from commgym.evaluate import read_results, run_suite
    from commgym.train import train

    for name, settings in RUNS.items():
        train(out=name, **TINY_RUN | settings)
        shutil.rmtree(f"{name}/tensorboard", ignore_errors=True)  # its files are named after the machine
        os.remove(f"{name}/curve.png")
    longer = shutil.copytree("es", "longer")
    train(out=longer, resume=True, steps=2 * RUNS["es"]["steps"])
    shutil.move("longer/progress.csv", "es-resumed.csv")
    shutil.rmtree(longer)
    write("policies.json", {name: found_labels(name) for name in ("es/policy.json", "ppo/policy.json")})
    run_suite(graphs=AGENT_GRAPHS, agents=["greedy", "memory", "es"], seeds=2, out=".", report=False, jobs=1)
    read_results(".").to_csv("results.csv", index=False)
    printed("detect", AGENT_GRAPHS[1], "--out", "partition.json")


def write(path, entries):
    lines = [
        f"{json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}" for key, value in entries.items()
    ]
    Path(path).write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    os.makedirs(sys.argv[1])
    os.chdir(sys.argv[1])  # so that no stored path starts outside the record
    record_behaviour()
    record_files()
