"""From the path of a trained policy to the agent that plays it."""

from pathlib import Path

from commgym._common.plugins import load_plugin
from commgym.agents.base import Agent
from commgym.agents.learned.policy_file import MODEL_NAME, POLICY_NAME, read_json

# The `format` in a policy's JSON, and the function that opens such a file.
POLICY_FORMATS = {
    "commgym-policy": "exported:open_exported",
    "commgym-choice-policy": "choice_policy:open_choice_policy",
    "commgym-graph-policy": "graph_policy:open_graph_policy",
}


def open_policy(path: Path) -> Agent:
    """The agent in a run's folder, a policy's JSON, or an archive of Stable-Baselines3."""
    if path.is_dir():
        held = [path / name for name in (POLICY_NAME, MODEL_NAME) if (path / name).exists()]
        if not held:
            raise ValueError(f"{path} holds no trained policy: neither {POLICY_NAME} nor {MODEL_NAME}")
        path = held[0]
    opener = "archived:open_archive" if path.suffix == ".zip" else _opener_of_json(path)
    agent: Agent = load_plugin(f"commgym.agents.learned.{opener}")(path)
    return agent


def _opener_of_json(path: Path) -> str:
    name = str(read_json(path, "policy").get("format"))
    if name not in POLICY_FORMATS:
        raise ValueError(f"{path} is not a commgym policy, or is of a kind that a newer commgym wrote")
    return POLICY_FORMATS[name]
