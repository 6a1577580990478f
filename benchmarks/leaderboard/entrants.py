"""Which built-in agents and strategies have rows on each track."""

from commgym.agents.registry import AGENTS, find_agent
from commgym.agents.strategies.registry import STRATEGIES
from commgym.evaluate.benchmark.track import Track

# Without a budget, a swarm at its default length would take longer than all other agents together.
SWARMS = "bat", "firefly", "pso"
GENERATIONS = {"recover": 10, "follow": 3}


def entrants(track: Track) -> list[str]:
    if track.host:
        fixed = [f"fixed(arm={arm})" for arm in range(len(track.settings["arms"]))]
        return [name for name in STRATEGIES if name not in ("fixed", "explore", "exploit")] + fixed
    hidden = [name for name in AGENTS if name.startswith("pair-")]  # these see no graph
    if track.environment:
        return [*hidden, "cucb", "cts", "cucb(as_printed=true)", "cts(as_printed=true)"]
    names = [name for name in AGENTS if name not in hidden]
    names = [name for name in names if track.name != "follow" or find_agent(name).online]
    shortened = f"(generations={GENERATIONS[track.name]})" if track.name in GENERATIONS else ""
    return [name + shortened * (name in SWARMS) for name in names]
