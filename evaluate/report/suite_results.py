"""A suite's runs as the store has them, ready to be reported."""

import json
from collections.abc import Container
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from commgym._common.checks import check_choice
from commgym.evaluate.own_scores import OwnScore, find_score, own_values, score_name
from commgym.evaluate.report.marks import FAILED, legend, marks_of, signs
from commgym.evaluate.report.ranking import Ranking, rank_agents
from commgym.evaluate.scores import SCORES
from commgym.evaluate.store.database import Setup, Store
from commgym.evaluate.store.dataframe import COLUMNS, read_runs


@dataclass(eq=False)
class Section:
    """One comparison. `setups` is indexed by graph and agent."""

    title: str
    description: str
    score: str
    control: str | None
    planned_control: str | None  # the one that the suite named
    budget: str
    seeds: list[int]
    published: list[dict[str, Any]]
    setups: pd.DataFrame
    runs: pd.DataFrame

    @cached_property
    def graphs(self) -> pd.DataFrame:
        return self.setups.reset_index().drop_duplicates("graph").set_index("graph")

    @cached_property
    def agents(self) -> pd.DataFrame:
        """Best first, with what a reader must know of each."""
        listed = self.setups.reset_index().drop_duplicates("agent").set_index("agent")
        failed = self.runs.groupby("agent").error.count().reindex(listed.index, fill_value=0)
        marks = {agent: marks_of(runs) for agent, runs in self.runs.groupby("agent")}
        facts = listed.assign(failed=failed, marks=[marks.get(agent, set()) for agent in listed.index])
        ranked = list(self.ranking.ranks.index)
        return facts.loc[ranked + [agent for agent in listed.index if agent not in ranked]]

    @cached_property
    def ranking(self) -> Ranking:
        graphs, agents = (list(self.setups.index.unique(level)) for level in ("graph", "agent"))
        return rank_agents(self.runs, graphs, agents, self.score, self.control)

    @cached_property
    def finished(self) -> pd.DataFrame:
        return self.runs[self.runs.error.isna()]

    @property
    def scores(self) -> list[str]:
        """Those worth a table, the ranking's first. Pure clusters serve one paper."""
        spare = ["pure", "cpu_seconds", *["objective"] * (self.objectives == {"modularity"})]
        return [self.score, *(score for score in SCORES if score not in (self.score, *spare))]

    @cached_property
    def parameters(self) -> pd.Series:
        """Each setup's, as a dict."""
        return self.setups.parameters.map(json.loads)

    @property
    def objectives(self) -> set[str]:
        return {str(parameters.get("objective", "modularity")) for parameters in self.parameters}

    @property
    def missing(self) -> int:
        return len(self.setups) * len(self.seeds) - len(self.runs)

    @property
    def summary(self) -> str:
        facts = [
            count(len(self.agents), "agent"),
            count(len(self.graphs), "graph"),
            count(len(self.seeds), "seed"),
        ]
        return ", ".join([*facts, f"a budget of {self.budget}" if self.budget else "no budget"])

    def marks(self, agent: str) -> str:
        return signs(self.agents.marks[agent])

    def marked(self, agent: str) -> str:
        return f"{agent} {self.marks(agent)}".rstrip()

    def may_be_bold(self, agent: str) -> bool:
        return not self.agents.marks[agent] & {FAILED, "truth"}

    def legend(self, agents: Container[str] | None = None) -> list[str]:
        """What the marks of these agents, or of all, mean."""
        shown = (marks for agent, marks in self.agents.marks.items() if agents is None or agent in agents)
        return legend(set().union(*shown))


@dataclass(eq=False)
class SuiteResults:
    path: Path  # of the store
    title: str
    description: str
    sections: list[Section]
    runs: pd.DataFrame
    others: int  # the store's runs that are not this suite's

    @property
    def failures(self) -> pd.DataFrame:
        return self.runs[self.runs.error.notna()]

    @property
    def versions(self) -> list[dict[str, str]]:
        kinds = self.runs[["versions", "code"]].dropna(subset="versions").fillna("").drop_duplicates()
        sets = [
            json.loads(packages) | ({"commgym": code.split()[0]} if code else {})
            for packages, code in kinds.itertuples(index=False)
        ]
        return [each for place, each in enumerate(sets) if each not in sets[:place]]


def read_suite_results(
    store: Store, outline: dict[str, Any], score: str | None = None, control: str | None = None
) -> SuiteResults:
    """`score` and `control` replace those of the outline."""
    runs, setups = read_runs(store), _read_setups(store)
    parts = outline["comparisons"]
    chosen = [runs.setup.isin(part["setups"]) & runs.seed.isin(part["seeds"]) for part in parts]
    is_kept = pd.concat(chosen, axis=1).any(axis=1)
    scores = [part["score"] for part in parts]
    if score is not None:
        # A user's score that `evaluate` has stored goes by its name.
        found = score if score in runs and score not in COLUMNS else find_score(score)
        scores = [score_name(found)] * len(parts)
        if isinstance(found, OwnScore):
            runs[found.name] = own_values(found, runs[is_kept], store, {})
        if runs[scores[0]][is_kept].isna().all():
            raise ValueError(f"no run has the score {scores[0]}")
    runs = runs.reindex(columns=list(dict.fromkeys([*COLUMNS, *scores])))
    sections = []
    for part, own_runs, ranked_by in zip(parts, chosen, scores, strict=True):
        own = setups.loc[part["setups"]].reset_index().set_index(["graph", "agent"])
        sections.append(
            Section(
                part["title"],
                part["description"],
                ranked_by,
                control if control in own.index.unique("agent") else part["control"],
                part["control"],
                part["budget"],
                part["seeds"],
                part["published"],
                own,
                runs[own_runs],
            )
        )
    if control is not None:
        check_choice("control", control, {agent for part in sections for _, agent in part.setups.index})
    kept = runs[is_kept]
    title, description = outline["title"], outline["description"]
    return SuiteResults(
        store.path, title, description, sections, kept.reset_index(drop=True), len(runs) - len(kept)
    )


def outline_of_all(store: Store) -> dict[str, Any]:
    """The whole store, with a comparison for each budget. Of setups with the same names, the last counts."""
    runs = read_runs(store).sort_values("finished", kind="stable")
    runs = runs[runs.fingerprint == runs.groupby("graph").fingerprint.transform("last")]
    comparisons = []
    for (evaluations, seconds), group in runs.fillna({"max_evaluations": 0, "max_seconds": 0}).groupby(
        ["max_evaluations", "max_seconds"]
    ):
        latest = group.drop_duplicates(["graph", "agent"], keep="last").sort_index().setup
        limits = [
            f"{amount:,.12g} {unit}"
            for amount, unit in ((evaluations, "evaluations"), (seconds, "s"))
            if amount
        ]
        comparisons.append(
            {
                "title": f"Budget of {' or '.join(limits)}" if limits else "Without a budget",
                "description": "",
                "setups": list(latest),
                "seeds": sorted(set(group.seed[group.setup.isin(latest)])),
                "budget": " or ".join(limits),
                "score": "modularity",
                "control": None,
                "published": [],
            }
        )
    if not comparisons:
        raise ValueError(f"{store.path} holds no runs yet")
    return {"title": "All runs in the store", "description": "", "comparisons": comparisons}


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _read_setups(store: Store) -> pd.DataFrame:
    columns = ["setup", *Setup._fields, "description", "snapshots"]
    rows = store.query(f"SELECT {', '.join(columns)} FROM setups JOIN graphs USING (fingerprint)")
    return pd.DataFrame(rows, columns=columns).set_index("setup")
