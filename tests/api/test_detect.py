"""`commgym.detect`, `commgym detect` and `commgym list`."""

import io
import json
import subprocess
import sys
import time

import networkx as nx
import numba
import numpy as np
import pytest

import commgym
from commgym.agents.registry import AGENTS
from commgym.cli import main


def test_a_result_holds_what_it_promises():
    result = commgym.detect("karate")
    assert result.modularity == pytest.approx(
        nx.community.modularity(nx.karate_club_graph(), result.communities, None)
    )
    assert result.labels.shape == (1, 34)
    assert result.nodes == list(range(34))
    assert 0.5 < result.nmi < 0.7
    assert result.seconds > 0
    assert result.evaluations > 0
    assert commgym.detect(nx.path_graph(3)).nmi is None


def test_keywords_reach_the_reader_the_agent_and_the_environment():
    graph = nx.karate_club_graph()
    assert commgym.detect(graph).modularity == pytest.approx(0.444904, abs=1e-6)
    assert commgym.detect(graph, weight=None).modularity == pytest.approx(0.419790, abs=1e-6)
    assert commgym.detect(graph, "mh", sweeps=3, rebuilds=0).evaluations == 3 * 34
    assert len(commgym.detect(graph, resolution=0).communities) == 1


def test_a_community_keeps_its_number_across_snapshots():
    graph = nx.ring_of_cliques(5, 4)
    labels = commgym.detect([graph] * 3, "memory").labels
    assert np.array_equal(labels[0], labels[2])


@pytest.mark.parametrize("weight", [-1, float("nan"), float("inf")])
def test_a_bad_weight_is_refused(weight):
    with pytest.raises(ValueError, match=str(weight)):
        commgym.detect(nx.Graph([(0, 1, {"weight": weight})]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("detect karat", "did you mean 'karate'"),
        ("detect karate --agent gredy", "did you mean 'greedy'"),
        ("detect karate --agent runs/none", "no trained policy at runs/none"),
        ("detect karate --agent missing.py:f", "cannot load missing.py:f"),
        ("detect karate --set sweep=3", "did you mean 'sweeps'"),
        ("detect karate --set sweeps=many", "sweeps must be a whole number"),
        ("detect karate --set sweeps", "key=value"),
        ("detect karate --seed -1", "seed must be"),
        ("detect karate --seed x", "--seed"),
        ("detect karate --max-seconds 0", "max_seconds must be above 0"),
        ("detect karate --out nowhere/out.csv", "no folder nowhere"),
        ("detect karate --plot picture.pgn", "did you mean '.png'"),
        ("detect graph.csv --out graph.csv", "would overwrite"),
        ("detect", "Missing argument"),
        ("list agent", "did you mean 'agents'"),
    ],
)
def test_a_mistake_is_one_line_and_exit_code_2(arguments, message, capsys):
    assert main(arguments.split()) == 2
    printed = capsys.readouterr()
    assert printed.out == ""
    assert printed.err.splitlines()[-1].startswith("commgym: error: ")
    assert message in printed.err.splitlines()[-1]


def test_results_go_to_stdout_and_files(tmp_path, capsys):
    contacts = tmp_path / "contacts.csv"
    contacts.write_text("0,a,b\n1,c,007\n12,a,c\n13,b,007\n")
    out, plot = tmp_path / "out.json", tmp_path / "flow.png"
    arguments = f"detect {contacts} --columns time,source,target --window 10 --json --out {out} --plot {plot}"
    assert main(arguments.split()) == 0
    printed = capsys.readouterr()
    document = json.loads(printed.out)
    assert document == json.loads(out.read_text())
    assert document["modularity"] == 0.5
    assert sorted(map(sorted, document["communities"])) == [["007", "b"], ["a", "c"]]
    assert "4 nodes, 4 edges, 2 snapshots" in printed.err
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_the_summary_gives_scores_and_members(capsys):
    assert main(["detect", "karate", "--agent", "multilevel(sweeps=20)"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith("modularity 0.4198, AMI 0.")
    assert len(lines) == 5


def test_a_name_that_cp1252_lacks_is_printed_and_written(tmp_path, monkeypatch):
    (tmp_path / "in.csv").write_text("source,target\n東京,Zoë\n", encoding="utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    assert main(["detect", str(tmp_path / "in.csv"), "--out", str(tmp_path / "out.csv")]) == 0
    assert "Zoë, \\u6771\\u4eac".encode("cp1252") in sys.stdout.buffer.getvalue()
    assert "東京,0" in (tmp_path / "out.csv").read_text(encoding="utf-8")


def test_the_file_is_written_even_if_printing_fails(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.StringIO())
    sys.stdout.close()
    assert main(["detect", "karate", "--out", str(tmp_path / "out.csv")]) == 2
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 35


def test_an_objective_and_constraints_on_the_command_line(tmp_path, capsys):
    (tmp_path / "fixed.txt").write_text("0 5\n1 6\n")
    flags = ["--objective", "map-equation", "--max-size", "9", "--fixed", str(tmp_path / "fixed.txt")]
    assert main(["detect", "karate", *flags, "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    result = commgym.detect("karate", objective="map-equation", max_size=9, fixed={0: 0, 1: 1})
    assert (document["labels"], document["objective"]) == (result.labels.tolist(), result.objective)
    assert result.labels[0, 0] != result.labels[0, 1] and max(map(len, document["communities"])) <= 9
    assert main(["detect", "karate", *flags]) == 0
    assert capsys.readouterr().out.startswith(f"map-equation {result.objective:.4f}, modularity")
    (tmp_path / "fixed.txt").write_text("0 a\n99 b\n")
    assert main(["detect", "karate", *flags]) == 2
    assert "unknown nodes" in capsys.readouterr().err


def test_list_names_the_agents_that_follow_an_objective(capsys):
    assert main(["list", "--objective", "map-equation", "--json"]) == 0
    names = {entry["name"] for entry in json.loads(capsys.readouterr().out)["agents"]}
    assert {"multilevel", "igraph-infomap"} <= names and "igraph-leiden" not in names


def test_marks_are_printed(capsys):
    assert main(["detect", "karate", "--agent", "networkx-louvain", "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["marks"] == ["uncounted"] and "marked uncounted" in printed.err


def test_the_flags_that_a_refusal_advises_work(tmp_path, capsys):
    (tmp_path / "in.csv").write_text("source,target,weight\na,b,-1\nb,b,1\n")
    assert main(["detect", str(tmp_path / "in.csv")]) == 2
    flags = capsys.readouterr().err.partition("as flags: ")[2].split()
    assert main(["detect", str(tmp_path / "in.csv"), *flags, "--no-self-loops"]) == 0
    assert "2 nodes, 1 edge," in capsys.readouterr().err


def test_detect_on_karate_loads_no_library_that_it_can_do_without():
    script = (
        "import sys, commgym.cli; commgym.cli.main(['detect', 'karate'])\n"
        "sys.exit(str({'networkx', 'scipy.sparse', 'pandas', 'matplotlib'} & set(sys.modules) or '') or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_list_names_everything(capsys):
    assert main(["list", "--json"]) == 0
    listed = json.loads(capsys.readouterr().out)
    assert [entry["name"] for entry in listed["agents"]] == list(AGENTS)
    assert all(entry["description"] for entries in listed.values() for entry in entries)
    assert main(["list", "environments"]) == 0
    assert "candidates=4" in capsys.readouterr().out


def test_import_and_help_load_nothing_heavy():
    script = (
        "import sys, commgym.cli; commgym.cli.main(['--help']); commgym.cli.main(['train', '--help'])\n"
        "sys.exit(str({'torch', 'matplotlib', 'pandas', 'numba'} & set(sys.modules) or '') or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "detect" in done.stdout


def test_numpys_narrow_integers_do_not_overflow():
    assert commgym.detect("karate", "mh", sweeps=np.int16(1000), rebuilds=0).evaluations == 34_000


def test_weights_too_small_to_divide_by_are_refused():
    with pytest.raises(ValueError, match="too small"):
        commgym.detect(nx.Graph([(0, 1, {"weight": 1e-320})]))


def test_compiling_is_not_charged_to_a_budget_of_seconds():
    class SlowToCompile(commgym.agents.Agent):
        def play(self, env, meter):
            before = time.perf_counter()
            numba.njit(lambda values: np.sort(values))(np.ones(3))
            self.compiling = time.perf_counter() - before

        def details(self):
            return {"compiling": self.compiling}

    result = commgym.detect("karate", SlowToCompile)
    assert result.seconds < result.details["compiling"]
