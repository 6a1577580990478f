"""The built-in suites by name. Each is a file in the folder `builtin`."""

from pathlib import Path

SUITES = {
    "quick": "Every family of agents on small graphs and streams. Offline, and needs no extra.",
    "nine-graphs": "Modularity on nine real graphs, with every agent at its defaults: the README's table.",
    "static": "Real and generated graphs, with equal gain evaluations.",
    "temporal": "Real and generated streams, ranked by AMI and by forecast modularity.",
    "bandits": "Bandit strategies on five tasks, beside chance and every fixed arm, with regret.",
    "mcmc-louvain": "The experiment of Darmaillac and Loustau (2016), beside their figures.",
    "tree-search": "The experiments of Hamzaoui et al. (2023), beside their figures.",
    "consensus-bandit": "The scheme of Mandaglio and Tagarelli (2019), as printed and with our additions.",
    "swarm-novelty": "The experiment of Osaba et al. (2019), beside their figures.",
    "space-time-walk": "The experiment of Chen and Lu (2018), beside their figures.",
}


def suite_file(name: str) -> Path:
    return Path(__file__).with_name("builtin") / f"{name}.toml"
