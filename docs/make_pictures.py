"""Draw the README's picture, and that of each environment: python docs/make_pictures.py"""

import re
from pathlib import Path

import gymnasium as gym
from PIL import Image

import commgym
from commgym._drawing.flows import draw_flow
from commgym._drawing.partitions import draw_partition, new_figure, to_rgb
from commgym.envs.registry import ENVIRONMENTS

FOLDER = Path(__file__).parent / "pictures"
STREAM = "stream(nodes=120, groups=4, snapshots=12, degree=7, mixing=0.15, drift=0.03, seed=1)"
EVENTFUL = "stream(nodes=300, groups=5, snapshots=12, mixing=0.15, drift=0.02, merges=0.2, splits=0.2)"


def frame(name: str) -> Image.Image:
    """The environment some way into an episode of sensible play."""
    graph = STREAM if name in ("ConsensusBandit", "Superarm") else "karate" if "Move" in name else "lesmis"
    graph = "lesmis" if name == "ParallelMove" else graph
    env = gym.make(f"commgym/{name}-v0", graph=graph, render_mode="rgb_array")
    observation, _ = env.reset(seed=0)
    env.action_space.seed(0)
    found = commgym.detect(graph).labels
    if name in ("NodeMove", "MultilevelMove"):
        for _ in range(45) if name == "NodeMove" else iter(lambda: len(env.unwrapped.offered) > 4, True):
            observation, *_ = env.step(observation[:, 0].argmax())
    elif name == "ParallelMove":
        for _ in range(2):
            observation, *_ = env.step(observation["candidates"][:, :, 0].argmax(axis=1))
    elif name == "FreeMove":
        for pair in (
            (5, 6),
            (16, 6),
            (4, 6),
            (10, 6),
            (32, 33),
            (29, 33),
            (26, 33),
            (23, 33),
            (1, 0),
            (3, 0),
        ):
            env.step(pair)
    elif name in ("BatchMove", "Superarm"):
        for labels in found[:10]:
            env.step(labels)
    else:
        for _ in range(10 if name == "ConsensusBandit" else 120):
            env.step(env.action_space.sample(env.unwrapped.action_masks().astype("int8")))
    return Image.fromarray(env.render())


def overview() -> Image.Image:
    figure = new_figure(10, 2.9)
    left, right = figure.subplots(1, 2, width_ratios=(1, 2.2))
    static, evolving = commgym.detect("lesmis", "learned"), commgym.detect(EVENTFUL, "memory")
    draw_partition(left, static.network, 0, static.labels[0])
    draw_flow(right, evolving.network, evolving.labels)
    return Image.fromarray(to_rgb(figure))


def save(picture: Image.Image, name: str) -> None:
    picture.quantize(255, dither=Image.Dither.NONE).save(FOLDER / f"{name}.png", optimize=True)


def main() -> None:
    save(overview(), "overview")
    for env_id in ENVIRONMENTS:
        name = env_id.removeprefix("commgym/").removesuffix("-v0")
        save(frame(name), re.sub(r"(?<=.)([A-Z])", r"-\1", name).lower())


if __name__ == "__main__":
    main()
