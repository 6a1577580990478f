"""Which built-in agents and strategies have rows on each track."""

from commgym.agents.registry import AGENTS, find_agent
from commgym.agents.strategies.registry import STRATEGIES
from commgym.evaluate.benchmark.track import Track

# At their default lengths these take 10 to 150 times as long as `multilevel`. Under a budget they need no cut.
SHORTENED = {
    "recover": {name: f"{name}(generations=3)" for name in ("bat", "firefly", "pso")},
    "follow": {name: f"{name}(generations=1)" for name in ("bat", "firefly", "pso")},
}


def entrants(track: Track) -> list[str]:
    if track.host:
        return [name for name in STRATEGIES if name not in ("explore", "exploit")]
    names = [name for name in AGENTS if track.name != "follow" or find_agent(name).online]
    return [SHORTENED.get(track.name, {}).get(name, name) for name in names]
