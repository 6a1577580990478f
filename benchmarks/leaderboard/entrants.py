"""Which built-in agents and strategies have rows on each track."""

from commgym.agents.registry import AGENTS, find_agent
from commgym.agents.strategies.registry import STRATEGIES
from commgym.evaluate.benchmark.track import Track

# Without a budget, each of these at its default length would take longer than all other agents together.
SWARMS = "bat", "firefly", "pso"
SHORTENED = {
    "recover": dict.fromkeys(SWARMS, "(generations=10)"),
    "follow": dict.fromkeys(SWARMS, "(generations=3)") | {"mcts": "(iterations=10)"},
}
# The papers' rules, and what forgetting gains and exploring costs.
PAIR_VARIANTS = (
    "cucb(as_printed=true)",
    "cts(as_printed=true)",
    "cts(discount=0.98)",
    "pair-epsilon-greedy(epsilon=0.2)",
    "pair-epsilon-greedy(epsilon=0.5)",
)


def entrants(track: Track) -> list[str]:
    if track.host:
        fixed = [f"fixed(arm={arm})" for arm in range(len(track.settings["arms"]))]
        return [name for name in STRATEGIES if name not in ("fixed", "explore", "exploit")] + fixed
    hidden = [name for name in AGENTS if name.startswith("pair-")]  # these see no graph
    if track.environment:
        return [*hidden, "cucb", "cts", *PAIR_VARIANTS]
    names = [name for name in AGENTS if name not in hidden]
    names = [name for name in names if track.name != "follow" or find_agent(name).online]
    return [name + SHORTENED.get(track.name, {}).get(name, "") for name in names]
