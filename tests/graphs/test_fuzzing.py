"""A damaged file gives a network or a ValueError of one line that names the file, and nothing else."""

import gzip
import os
import random
import warnings

import networkx as nx
import pytest

from commgym.graphs.load import load

ROUNDS = int(os.environ.get("COMMGYM_FUZZ_ROUNDS", "80"))
SAMPLES = {
    "edges.txt": "# Directed graph\n1 2 0.5\n2 3 1\n3 1 2\n3 4 1 # x\n",
    "dicts.txt": "1 2 {'weight': 2}\n2 3 {}\n",
    "table.csv": 'Title\nSource;Target;Weight;Date\na;"b c";1,5;13/01/2024 10:00\nb;a;2;14/01/2024 11:00\n',
    "contacts.dat": "20\t1\t2\tA\tA\n40\t2\t3\tA\tB\n60\t1\t3\tA\tB\n",
    "out.konect": "% bip positive\n1 1 2 1247658439\n2 1 1 1247658539\n",
    "matrix.csv": ",a,b,c\na,0,1,2\nb,1,0,0\nc,2,0,0\n",
    "g.gml": 'graph [ directed 1\nnode [ id 1 label "a&#233;" ]\nnode [ id 2 ]\n'
    "edge [ source 1 target 2 weight 2 ] ]",
    "g.net": '*Vertices 3\n1 "a b"\n2 c\n3 d\n*Arcs\n1 2 1.5\n*Edgeslist\n1 2 3\n'
    "*Matrix\n0 1 0\n1 0 0\n0 0 0\n",
    "g.graph": "% x\n3 2 1\n2 5\n1 5 3 1\n2 1\n",
    "g.adjlist": "1 2 3\n2 3\n4\n",
    "g.mtx": "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 0.5\n3 2 1\n",
    "dense.mtx": "%%MatrixMarket matrix array real general\n2 2\n0\n1\n1\n0\n",
    "g.graphml": '<?xml version="1.0" encoding="latin-1"?><graphml><key id="w" attr.name="weight"><default>2'
    '</default></key><graph><node id="1"/><node id="2"/><edge source="1" target="2"><data key="w">3</data>'
    "</edge></graph></graphml>",
    "g.gexf": '<gexf><graph><nodes><node id="1" start="1"/><node id="2" end="9"/></nodes><edges>'
    '<edge source="1" target="2" weight="2"><spells><spell start="1" end="3"/></spells><attvalues>'
    '<attvalue for="weight" value="4" start="2" endopen="3"/></attvalues></edge></edges></graph></gexf>',
    "g.json": '{"nodes": [{"id": 1}, {"id": [2]}], "links": [{"source": 1, "target": [2], "value": 2}]}',
    "labels.csv": "snapshot,node,community\n0,0,1\n0,1,1\n1,1,2\n1,2,2\n",
    "labels.json": '{"version": 1, "nodes": [0, 1], "labels": [[0, 1], [1, 1]]}',
}
PIECES = [
    *(bytes([byte]) for byte in b"\n\r\t ,;\"'#%*[]{}<>&-.:/019\0\xff"),
    *(text.encode() for text in ("nan", "inf", "1e999", "1e200", "9" * 25, "9" * 5000, "²", "\u2028", '""')),
]


def damaged(content, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(content) + 1)
        end = start + rng.choice([0, 0, 1, 1, 3, 10, len(content)])
        other = rng.randrange(len(content) + 1)
        content = (
            content[:start]
            + rng.choice([b"", content[other : other + 12], rng.choice(PIECES), rng.choice(PIECES)])
            + content[end:]
        )
    return content


@pytest.mark.parametrize("name", [*SAMPLES, "edges.gz"])
def test_damage_never_crashes(name, save):
    rng = random.Random(name)
    sample = SAMPLES[name].encode() if name in SAMPLES else gzip.compress(b"1 2\n2 3\n", mtime=0)
    stream = load([nx.path_graph(3)] * 2)
    refused = 0
    for _ in range(ROUNDS):
        content = damaged(sample, rng)
        path = save(content, name)
        window = rng.choice([None, None, None, 20, "1month"])
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            try:
                network = load(stream, truth=path) if name.startswith("labels") else load(path, window=window)
            except ValueError as error:
                assert "\n" not in str(error) and (name in str(error) or "truth" in str(error)), content
                refused += 1
            else:
                assert len(set(network.nodes)) == len(network.nodes), content
    assert refused


@pytest.mark.parametrize("piece", [*'" 1[{<&\\', "\n ", "1,", "%\n"])
@pytest.mark.parametrize("start", ["", "a,b\n", "graph [ a ", "*Vertices 1\n1 "])
def test_long_runs_end(start, piece, save):
    with warnings.catch_warnings(action="ignore"), pytest.raises(ValueError, match=r"graph\.txt"):
        load(save(start + piece * 51_000 + "!"), window=1)
