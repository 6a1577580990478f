"""Draw the README's picture, and that of each environment: python docs/make_pictures.py"""

import re
from pathlib import Path

import gymnasium as gym
import numpy as np
from PIL import Image

import commgym
from commgym._drawing.flows import draw_flow
from commgym._drawing.palette import INK, MUTED
from commgym._drawing.partitions import draw_partition, new_figure, to_rgb
from commgym.agents.registry import find_agent
from commgym.envs.registry import ENVIRONMENTS

FOLDER = Path(__file__).parent / "pictures"
STREAM = "stream(nodes=120, groups=4, snapshots=12, degree=7, mixing=0.15, drift=0.03, seed=1)"
ANIMATED = "sparse(nodes=300, degree=3.5, kind='geometric', seed=0)"
EVENTFUL = "stream(nodes=300, groups=5, snapshots=12, mixing=0.15, drift=0.02, merges=0.2, splits=0.2)"


def frame(name: str) -> Image.Image:
    """The environment some way into an episode of sensible play."""
    graph = STREAM if name in ("ConsensusBandit", "Superarm") else "karate" if "Move" in name else "lesmis"
    graph = "lesmis" if name == "ParallelMove" else graph
    graph = "meetings(snapshots=12, outside=0.04, seed=0)" if name == "HiddenPairs" else graph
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
    elif name == "CandidateChoice":
        env.step(find_agent("learned-groups").act(env.unwrapped))
    elif name == "HiddenPairs":
        for _ in range(10):
            env.step(np.maximum(env.unwrapped.network.truth[0], 1))  # two groups are still confused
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


def animation() -> list[Image.Image]:
    """`learned-parallel` at work on a generated graph, beside its modularity so far."""
    env = gym.make("commgym/ParallelMove-v0", graph=ANIMATED).unwrapped
    env.reset(seed=0)
    agent = find_agent("learned-parallel")
    agent.start(env, np.random.default_rng(0))
    labels, scores = [env.labels], [env.modularity]
    while env.running:
        env.step(agent.act(env))
        labels.append(env.labels)
        scores.append(env.modularity)
    # The communities that last get the palette's first colours.
    colour_of = np.argsort(np.argsort(-np.bincount(labels[-1], minlength=len(labels[-1])), kind="stable"))
    greedy = commgym.detect(env.network, "greedy").modularity
    frames = []
    for step, shown in enumerate(labels):
        figure = new_figure(7.2, 3.2)
        left, right = figure.subplots(1, 2, width_ratios=(1, 1.1))
        draw_partition(left, env.network, 0, colour_of[shown])
        right.axhline(greedy, color=MUTED, linestyle="--", linewidth=1)
        right.text(len(labels) - 1, greedy - 0.02, "greedy ends here", color=MUTED, ha="right", va="top")
        right.plot(scores[: step + 1], color=INK, marker="o", markevery=[step])
        right.set(xlim=(-1, len(labels)), ylim=(-0.05, 1), xlabel="step", ylabel="modularity")
        right.set_title("learned-parallel moves all nodes at once", size=11)
        right.spines[["top", "right"]].set_visible(False)
        frames.append(Image.fromarray(to_rgb(figure)))
    return frames


def save_animation(frames: list[Image.Image], name: str) -> None:
    """One palette serves all frames, so that a frame stores only what has changed."""
    palette = Image.fromarray(np.vstack([frames[2], frames[-1], frames[-1]])).quantize(
        127, Image.Quantize.MAXCOVERAGE
    )
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    pauses = [600] + [200] * (len(rest) - 1) + [2000]
    first.save(
        FOLDER / f"{name}.gif", save_all=True, append_images=rest, duration=pauses, loop=0, optimize=True
    )


def save(picture: Image.Image, name: str) -> None:
    picture.quantize(255, dither=Image.Dither.NONE).save(FOLDER / f"{name}.png", optimize=True)


def main() -> None:
    save(overview(), "overview")
    save_animation(animation(), "learned-parallel")
    for env_id in ENVIRONMENTS:
        name = env_id.removeprefix("commgym/").removesuffix("-v0")
        save(frame(name), re.sub(r"(?<=.)([A-Z])", r"-\1", name).lower())


if __name__ == "__main__":
    main()
