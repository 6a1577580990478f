"""Which built-in agents and strategies have rows on each track."""

from commgym.agents.registry import AGENTS, find_agent
from commgym.agents.strategies.registry import STRATEGIES
from commgym.evaluate.benchmark.track import Track

# At their default lengths these take 10 to 150 times as long as `multilevel`. Under a budget they need no cut.
SHORTENED = {
    "recover": {name: f"{name}(generations=3)" for name in ("bat", "firefly", "pso")},
    "follow": {name: f"{name}(generations=1)" for name in ("bat", "firefly", "pso")}
    | {"mcts": "mcts(iterations=10)"},
}


def entrants(track: Track) -> list[str]:
    if track.host:
        fixed = [f"fixed(arm={arm})" for arm in range(len(track.settings["arms"]))]
        return [name for name in STRATEGIES if name not in ("fixed", "explore", "exploit")] + fixed
    hidden = [name for name in AGENTS if name.startswith("pair-")]  # these see no graph
    if track.environment:
        return [*hidden, "cucb", "cts", "cucb(as_printed=true)", "cts(as_printed=true)"]
    names = [name for name in AGENTS if name not in hidden]
    names = [name for name in names if track.name != "follow" or find_agent(name).online]
    return [SHORTENED.get(track.name, {}).get(name, name) for name in names]
