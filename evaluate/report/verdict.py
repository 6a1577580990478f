"""The ranking in words: what the statistics allow one to say, and what a reader should know first."""

import math

from commgym.evaluate.report.suite_results import Section, count
from commgym.evaluate.scores import SCORES
from commgym.evaluate.statistics import ALPHA, Friedman


def verdict(section: Section) -> str:
    ranking, score = section.ranking, SCORES[section.score].title
    if not ranking.graphs:
        return f"No agent can be ranked: there is no graph on which all have the score {score}."
    ranks, test = ranking.ranks, ranking.test
    first = list(map(section.marked, ranks.index[ranks == ranks.iloc[0]]))
    if len(ranks) == 1:
        return f"Only {first[0]} has the score {score}, so there is nothing to test."
    text = f"{listed(first)} {'ranks first' if len(first) == 1 else 'share the first rank'} by {score}."
    if test is None:
        return f"{text} Friedman's test needs two graphs or more."
    if test.p_value >= ALPHA:
        finding = f"no significant difference on {test.problems} graphs"
        return f"{text} Friedman's test finds {finding} ({_figures(test)})."
    text += f" Friedman's test finds that the agents differ ({_figures(test)}). With Holm's correction, "
    clear = test.holm[test.holm.adjusted_p < ALPHA]
    sides = {"worse": clear.z > 0, "better": clear.z < 0}
    found = [
        f"{listed([section.marked(agent) for agent in ranks.index if agent in clear.index[side]])} "
        f"{'is' if side.sum() == 1 else 'are'} significantly {word}"
        for word, side in sides.items()
        if side.any()
    ]
    outcome = f"{', and '.join(found)} than" if found else "none differs significantly from"
    late = "" if test.control == section.planned_control else ", a control picked after the fact"
    return f"{text}{outcome} {section.marked(str(test.control))}{late}."


def cautions(section: Section) -> list[str]:
    """What is left out of the ranking, or makes it unfair."""
    notes, ranking = [], section.ranking
    if section.missing:
        notes.append(f"Not run yet: {count(section.missing, 'run')}.")
    if ranking.graphs:
        title = SCORES[section.score].title
        if unused := [graph for graph in section.graphs.index if graph not in ranking.graphs]:
            notes.append(f"Left out, as some agent has no {title} there: {listed(unused)}.")
        if unranked := [agent for agent in section.agents.index if agent not in ranking.ranks]:
            notes.append(f"Not ranked, having no {title}: {listed(unranked)}.")
    if is_control_late(section):
        notes.append(
            f"The control, {ranking.control}, was picked after the fact, so comparisons with it overstate the"
            " evidence. Name one in the suite before you run it."
        )
    if _differ_on_a_graph(section, "resolution", 1):
        values = "modularities" if section.objectives == {"modularity"} else "objectives"
        notes.append(f"The agents differ in resolution, so their {values} do not compare.")
    if _differ_on_a_graph(section, "objective", "modularity"):
        notes.append("The agents differ in objective, so its values do not compare.")
    if section.score == "nmi":
        notes.append("NMI pays for small communities. Rank by AMI, unless you compare with a paper's NMI.")
    return notes


def is_control_late(section: Section) -> bool:
    return len(section.ranking.ranks) > 1 and section.ranking.control != section.planned_control


def p_text(p: float) -> str:
    return "" if math.isnan(p) else "< 0.001" if p < 0.001 else f"{p:.3f}"


def listed(names: list[str], most: int = 8) -> str:
    shown = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def _figures(test: Friedman) -> str:
    kind = f"{len(test.ranks) - 1} df, p" if test.method == "chi-square" else f"{test.method} p"
    return f"chi-square {test.statistic:.2f}, {kind} = {p_text(test.p_value)}".replace("= <", "<")


def _differ_on_a_graph(section: Section, parameter: str, default: object) -> bool:
    values = section.parameters.map(lambda parameters: parameters.get(parameter, default))
    return bool(values.groupby("graph").nunique().max() > 1)
