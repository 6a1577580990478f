"""The agents' names. Their modules load only when one is used."""

from pathlib import Path
from typing import Any

from commgym._common.checks import unknown
from commgym._common.plugins import is_plugin, load_plugin
from commgym.agents.base import Agent

AGENTS = {
    "multilevel": "baselines.multilevel:Multilevel",
    "greedy": "baselines.greedy:Greedy",
    "annealing": "baselines.annealing:Annealing",
    "tabu": "baselines.tabu:Tabu",
    "pull": "baselines.pull:Pull",
    "random": "baselines.random:Random",
    "memory": "baselines.memory:Memory",
    "mh": "mh.agent:MetropolisHastings",
    "mcts": "mcts:TreeSearch",
    "cmab": "cmab:ConsensusBandit",
    "cucb": "superarm:CombinatorialUCB",
    "cts": "superarm:CombinatorialThompson",
    "pair-blocks": "hidden_pairs:PairBlocks",
    "pair-greedy": "hidden_pairs:PairGreedy",
    "pair-epsilon-greedy": "hidden_pairs:PairEpsilonGreedy",
    "pair-random": "hidden_pairs:PairRandom",
    "bat": "swarm.bat:Bat",
    "firefly": "swarm.firefly:Firefly",
    "pso": "swarm.pso:ParticleSwarm",
    "strw": "walk.agent:SpaceTimeWalk",
    "bethe-hessian": "inference.bethe_hessian:BetheHessian",
    "belief": "inference.belief:Belief",
    "smoothing": "inference.smoothing:Smoothing",
    "learned": "learned.exported:Learned",
    "learned-stream": "learned.exported:LearnedStream",
    "learned-groups": "learned.choice_policy:LearnedGroups",
    "learned-parallel": "learned.graph_policy:LearnedParallel",
    "networkx-louvain": "peers.networkx:NetworkxLouvain",
    "igraph-louvain": "peers.igraph:IgraphLouvain",
    "igraph-leiden": "peers.igraph:IgraphLeiden",
    "igraph-infomap": "peers.igraph:IgraphInfomap",
    "igraph-walktrap": "peers.igraph:IgraphWalktrap",
    "networkit-plm": "peers.networkit:NetworkitPLM",
    "leidenalg-multislice": "peers.leidenalg:LeidenalgMultislice",
}


def find_agent(agent: Any) -> Agent:
    """From a name, an Agent or its class, a function, `file.py:Name`, or a trained policy's path."""
    if isinstance(agent, str) and agent in AGENTS:
        agent = load_plugin(f"commgym.agents.{AGENTS[agent]}")
    elif isinstance(agent, str | Path) and Path(agent).exists() and Path(agent).suffix != ".py":
        from commgym.agents.learned.opening import open_policy

        agent = open_policy(Path(agent))
    elif isinstance(agent, str) and is_plugin(agent):
        agent = load_plugin(agent)
    if isinstance(agent, type) and issubclass(agent, Agent):
        agent = agent()
    if isinstance(agent, Agent):
        return agent
    if callable(agent):
        from commgym.agents.function import FunctionAgent

        return FunctionAgent(function=agent)
    if isinstance(agent, str | Path) and Path(agent).name != str(agent):
        raise ValueError(f"no trained policy at {agent}; a function or class is written file.py:Name")
    raise unknown("agent", agent, AGENTS)
