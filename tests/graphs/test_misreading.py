"""A table is read right, warned about or refused, and never read wrong in silence."""

import io
import os
import random
import re
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from commgym.graphs.load import load

ROUNDS = int(os.environ.get("COMMGYM_FUZZ_ROUNDS", "80"))
TIES = [(1, 2), (2, 3), (1, 3), (3, 4), (4, 5), (5, 6), (4, 6)]
GRAPH = dict.fromkeys(TIES, 1)
NAMES = dict(enumerate(["Ash", "Box", "Elm", "Fir", "Oak", "Yew"], 1))
NAMED = {(NAMES[a], NAMES[b]): 1 for a, b in TIES}
VERTICES = "*Vertices 6\n" + "".join(f'{number} "{name}"\n' for number, name in NAMES.items())
RING = [(n, (n + step) % 30) for n in range(30) for step in (1, 7)]


def rows(pattern, pairs=TIES):
    """A line for each pair: its ends are a and b, or the names A and B, and n counts from 1."""
    return "".join(
        pattern.format(a=a, b=b, A=NAMES.get(a), B=NAMES.get(b), n=n, half=n // 4 + 1) + "\n"
        for n, (a, b) in enumerate(pairs, 1)
    )


def advised(error):
    """The first option with a value in a message, as keywords."""
    return eval("dict({})".format(re.search(r"\w+='[^']*'(, header=True)?|\w+=True", str(error))[0]))


def all_edges(network, edges):
    return {pair: 1 for snapshot in range(len(network)) for pair in edges(network, snapshot)}


def all_pairs(yes, no):
    pairs = [(a, b) for a in NAMES for b in NAMES]
    return "".join(f"{a},{b},{yes if tuple(sorted((a, b))) in GRAPH else no}\n" for a, b in pairs)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ego,alter,asks_advice\n" + all_pairs(1, 0), "every pair.*weight='asks_advice'"),
        ("from,to,knows\n" + all_pairs("yes", "no"), "every pair.*weight='knows'"),
        (
            "plex,one,other,weight\n" + rows("{half},{a},{b},1"),
            "columns='source=one,target=other,weight=weight'",
        ),
        (
            "id,first,second,third\n1,2,3,\n2,3,,\n3,4,1,2\n4,5,6,\n5,6,,\n6,,,\n",
            "format='adjlist', header=True",
        ),
        ("pupil,pick1,pick2\n1,2,3\n2,3,1\n3,4,1\n4,5,6\n5,6,4\n6,4,5\n", "format='adjlist', header=True"),
        ("id,pick1,pick2,pick3\n1,2,3,\n2,3,,\n3,4,1,2\n4,5,6,\n5,6,,\n6,,,\n", "format='adjlist'"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_refusal_shows_the_first_rows_and_the_option_that_reads_them(text, message, read, edges):
    with pytest.raises(ValueError, match=message) as raised:
        read(text)
    assert all(line in str(raised.value) for line in text.splitlines()[:3])
    assert edges(read(text, **advised(raised.value))) == GRAPH


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows("{a}.5 {b}.25"), "fractions"),
        ("lon,lat,height\n" + rows("{a}.5,{b}.25,{n}"), "fractions"),
        ("".join(f"{a % 9} {b % 2}\n" for a, b in RING), "flags"),
        ("x,y\ny,x\n" * 100, "two nodes"),
        (rows("{a} {a}", RING * 2), "self-loops"),
        ("".join(f"{n % 3} {a} {b}\n" for n, (a, b) in enumerate(RING)), "columns='_,source,target'"),
        (rows("2024-01-0{n},{a}"), "dates"),
        ("pupil,height\n" + rows("p{n},1{a}", RING), "node table"),
    ],
)
def test_an_implausible_reading_is_refused(text, message, read):
    with pytest.raises(ValueError, match=f"(?=.*{message}).*it starts .*columns='"):
        read(text)


@pytest.mark.parametrize(
    ("text", "expected", "snapshots"),
    [
        ("start_time,end_time,speaker,listener\n" + rows("{n}.5,{n}.75,{a},{b}"), GRAPH, 7),
        ("layerID,nodeID,nodeID,weight\n" + rows("{half},{a},{b},1"), GRAPH, 1),
        (
            "Source Target Type timeset\n" + rows('{A} {B} Undirected "[2024-05-0{n}, 2024-06-0{n}]"'),
            NAMED,
            1,
        ),
        ("lat1,lat2,town1,town2\n" + rows("{a}.5,{b}.5,{A},{B}"), NAMED, 1),
        ("date,cup,home,away\n" + rows("2024-05-0{n},c{half},{A},{B}"), NAMED, 7),
        (
            "*Partition kinds\n*Vertices 6\n"
            + "1\n" * 6
            + f"*Network wood\n{VERTICES}*Edges\n"
            + rows("{a} {b}"),
            NAMED,
            1,
        ),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_the_ends_need_not_come_first(text, expected, snapshots, read, edges):
    network = read(text)
    assert (all_edges(network, edges), len(network)) == (expected, snapshots)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("protein1\tprotein2\tcombined_score\n" + rows("{A}\t{B}\t{b}50"), "weight='combined_score'"),
        ("1 2 4\n2 1 11\n1 3 19\n3 2 23\n3 4 30\n", "may be a time"),
        (
            "source,target\nAsh Tree,Box\nBox,Elm\nAsh\u00a0Tree,Elm\n",
            r"'Ash Tree' and 'Ash\\xa0Tree' are different",
        ),
        ("source,target\nAsh,Box\nBox,Elm\nash,Elm\n", "'Ash' and 'ash' are different"),
        (rows("{a},{b}") + "6,NA\n", "because of 'NA'"),
        ("home,away,goals1,goals2\n" + rows("{A},{B},{b},{half}", TIES * 2), "or 'home' and 'away'"),
        (rows("{a} {b}", nx.complete_graph(10).edges), "every pair"),
    ],
)
def test_a_doubt_is_a_warning(text, message, read):
    with pytest.warns(UserWarning, match=message):
        read(text)


@pytest.mark.filterwarnings("error")
def test_a_numeric_attribute_that_is_left_out_is_a_warning(edges):
    graph = nx.Graph([(0, 1, {"weights": 2, "id": 7, "kind": "kin"})])
    with pytest.warns(UserWarning, match="^graph: 'weights' may be the weight.*weight='weights'"):
        load(graph)
    assert [edges(load(graph, weight=name))[0, 1] for name in ("weights", None)] == [2, 1]


@pytest.mark.filterwarnings("error")
def test_infomaps_links(read, edges):
    assert edges(read(f"{VERTICES}*Links 7\n" + rows("{a} {b} 2"))) == dict.fromkeys(NAMED, 2)


def test_negative_weights_can_be_ignored(read):
    with pytest.raises(ValueError, match=r"negative.*weight=None"):
        read("a b -1\n")


@pytest.mark.filterwarnings("error")
def test_two_kinds_of_nodes_in_a_table(read, edges):
    text = "user_id,item_id\n1,1\n2,1\n2,2\n3,2\n3,3\n4,3\n"
    with pytest.warns(UserWarning, match=r"share ids.*two_mode=True"):
        assert len(read(text).nodes) == len(read(text, two_mode=False).nodes) == 4
    network = read(text, two_mode=True)
    assert (len(network.nodes), len(edges(network))) == (7, 6) and ("L4", "R3") in edges(network)
    assert edges(read(pd.read_csv(io.StringIO(text)).to_csv(), two_mode=True)) == edges(network)
    assert load([("Ann", "chess"), ("Bob", "chess")], two_mode=True).nodes == ["Ann", "Bob", "chess"]
    with pytest.raises(ValueError, match="two_mode= is for tables"):
        load("karate", two_mode=True)


@pytest.mark.filterwarnings("error")
def test_users_and_items_over_time(read, edges):
    visits = [(0, 21), (1, 22), (0, 22), (2, 23), (3, 24), (4, 25), (3, 25)]
    network = read("user_id,item_id,timestamp,state_label,features\n" + rows("{a},{b},{n}.0,0,0.0", visits))
    assert (len(network.nodes), len(network), all_edges(network, edges)) == (10, 7, dict.fromkeys(visits, 1))


@pytest.mark.filterwarnings("error")
def test_two_kinds_of_nodes_in_a_matrix(save, edges):
    frame = pd.DataFrame([[1, 0, 2], [0, 1, 1], [1, 0, 0], [0, 0, 0]], [*"abcd"], [*"xyz"])
    for source in (frame, save(frame.to_csv(), "a.csv"), save(frame.to_csv(index_label="name"), "b.csv")):
        with pytest.raises(ValueError, match="two_mode=True"):
            load(source)
        network = load(source, two_mode=True)
        assert network.nodes == [*"abcdxyz"]
        assert edges(network) == {("a", "x"): 1, ("a", "z"): 2, ("b", "y"): 1, ("b", "z"): 1, ("c", "x"): 1}
    market = save("%%MatrixMarket matrix coordinate real general\n2 3 2\n1 3 4\n2 1 1\n")
    assert edges(load(market, two_mode=True)) == {("L1", "R3"): 4, ("L2", "R1"): 1}
    for source in (np.array([[0, 0, 1], [1, 0, 0]]), save("0 0 1\n1 0 0\n")):
        assert edges(load(source, two_mode=True)) == {("L0", "R2"): 1, ("L1", "R0"): 1}


@pytest.mark.parametrize(
    "text",
    [
        "".join(f"{n}\t0\t{n % 2}\t0\t1\t{'north' if n < 4 else 'south'}\n" for n in NAMES),
        "".join(f"{n}\t{n % 2}\t{n % 3}\t0\t{'north' if n < 4 else 'south'}\n" for n in NAMES),
        "".join(f"{n} 1 {name} {n // 4}\n" for n, name in NAMES.items()),
        "id,class,side\n" + "".join(f"{n},5B,{n // 4}\n" for n in NAMES),
        '{"communities": [[1, 2, 3], [4, 5, 6]], "algorithm": "by hand", "params": {}, "overlap": false}',
    ],
)
def test_labels_come_from_a_column_that_makes_groups(text, save):
    assert load(TIES, truth=save(text)).truth.tolist() == [[0, 0, 0, 1, 1, 1]]


def test_labels_that_leave_doubt(save):
    with pytest.raises(ValueError, match=r"column 5.*truth='.*graph.txt:5'"):
        load(TIES, truth=save("".join(f"{n} {n % 2} {n % 3} 0 {n // 4}\n" for n in NAMES)))
    with pytest.warns(UserWarning, match="labels .* are different groups"):
        load(TIES, truth=save("node,group\n1,caf\u00e9\n2,cafe\u0301\n4,bar\n"))
    assert load([("Zo\u00eb", "Al")], truth={"Zoe\u0308": 1, "Al": 0}).truth.tolist() == [[1, 0]]


END_NAMES = [("source", "target"), ("gene1", "gene2"), ("talker", "hearer"), ("home", "away"), ("x", "y")]


def random_table(rng):
    """A known graph as text, with its columns renamed, added to and perhaps shuffled."""
    size = rng.choice([12, 30, 90])
    pairs = [rng.sample(edge, 2) for edge in nx.gnm_random_graph(size, 3 * size, rng.randrange(10**6)).edges]
    rng.choice([rng.shuffle, list.sort])(pairs)
    spell = rng.choice([int, lambda n: 1000 + 7 * n, "n{}".format])
    ends = [[spell(pair[side]) for pair in pairs] for side in (0, 1)]
    columns = dict(zip(rng.choice(END_NAMES), ends, strict=True))
    weights = [1] * len(pairs)
    if rng.random() < 0.5:
        draw = rng.choice([lambda: rng.randint(1, 9), lambda: round(rng.uniform(0.1, 5), 3)])
        weights = columns[rng.choice(["weight", "score", "n"])] = [draw() for _ in pairs]
    extras = {
        "row": lambda n: n,
        "layer": lambda n: 1 + n % 3,
        "note": lambda n: rng.choice(["kin", "work", "club"]),
        "checked": lambda n: rng.randrange(2),
        "survey": lambda n: 7,
        "seen": lambda n: 1_700_000_000 + rng.randrange(9) * 3601,
        "distance": lambda n: round(rng.uniform(0, 90), 2),
    }
    header = rng.random() < 0.7
    for name in rng.sample(sorted(extras), rng.randrange(4)):
        columns[name] = [extras[name](n) for n in range(len(pairs))]
    names = rng.sample(list(columns), len(columns)) if rng.random() < 0.7 else list(columns)
    mark = rng.choice(",;\t ")
    lines = [names] * header + list(zip(*map(columns.get, names), strict=True))
    text = "".join(mark.join(map(str, line)) + "\n" for line in lines)
    return text, header, {tuple(sorted(pair)): weight for *pair, weight in zip(*ends, weights, strict=True)}


def test_no_table_is_read_wrong_in_silence(read, edges):
    outcomes = []
    for seed in range(4 * ROUNDS):
        text, header, expected = random_table(random.Random(seed))
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                network = read(text)
            except ValueError as error:
                assert re.search(r"columns='|weight=|format=", str(error)), text
                outcomes.append("refused")
                continue
        found = {pair: weight for n in range(len(network)) for pair, weight in edges(network, n).items()}
        # Without a header, nothing can tell a weight from the only other number after the ends.
        third = found.keys() == expected.keys() and not header
        assert caught or found == expected or (third and set(expected.values()) == {1}), text[:200]
        outcomes.append("right" if found == expected else "doubted")
    assert outcomes.count("right") > 0.3 * len(outcomes) and "refused" in outcomes
