import bz2
import gzip
import io
import lzma
import warnings
import zipfile

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest

from commgym.graphs.load import load
from commgym.graphs.readers.tables import delimited

CLEAN = "source,target,weight\nJosé,Ann Lee,2.5\n007,7,1200\n7,NA,0.25\nNA,José,1\n"
EXPECTED = {("Ann Lee", "José"): 2.5, ("007", "7"): 1200, ("7", "NA"): 0.25, ("José", "NA"): 1}
HEADER, BODY = CLEAN.split("\n", 1)
FRAME = pd.read_csv(io.StringIO(CLEAN), dtype={"source": str, "target": str}, keep_default_na=False)


def zipped(*names):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, CLEAN)
    return packed.getvalue()


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


ROWS = [list(FRAME.columns), *FRAME.to_numpy().tolist()]
WAYS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "thousands quoted": CLEAN.replace("1200", '"1,200"'),
    "excel's hint": "sep=|\n" + CLEAN.replace(",", "|"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace("Ann Lee", '"Ann Lee"').replace(",", "   "),
    "spaces and decimal commas": BODY.replace("Ann Lee", '"Ann Lee"').replace(",", " ").replace(".", ","),
    "padded": CLEAN.replace(",", " , "),
    "quotes": FRAME.to_csv(index=False, quoting=1),
    "padded quotes": FRAME.to_csv(index=False, quoting=1).replace('","', '" , "'),
    "comments": f"# made today\n% by me\n{HEADER}\n# a remark\n{BODY}",
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "title": f"Who met whom\nExported 2024-01-02, at noon\n\n{CLEAN}",
    "padded title": f"Who met whom,,\n,,\n{CLEAN}",
    "title as wide": "Edges from Monday\n" + CLEAN.replace("Ann Lee", '"Ann Lee"').replace(",", " "),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "no header": BODY,
    "header in a comment": "# " + FRAME[["weight", "target", "source"]].to_csv(index=False),
    "other order": FRAME[["weight", "target", "source"]].to_csv(index=False),
    "other row order": FRAME[::-1].to_csv(index=False),
    "upper case": HEADER.upper() + "\n" + BODY,
    "synonyms": "From,To,Value\n" + BODY,
    "numbered names": "Node 1,Node 2,Weight (hours)\n" + BODY,
    "unknown names": "person,friend,hours\n" + BODY,
    "extra columns": FRAME.assign(Type="Undirected", Id=range(4), Label="a, b\nc").to_csv(index=False),
    "pandas index": FRAME.to_csv(),
    "r row names": HEADER + "\n" + FRAME.set_axis(range(1, 5)).to_csv(header=False),
    "joined files": CLEAN.replace("7,NA", f"{HEADER}\n7,NA"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped("data/edges.csv", "__MACOSX/data/._edges.csv", "README.txt"),
    "parquet": FRAME.to_parquet(),
    "excel": workbook(Contacts=ROWS),
    "excel with a title": workbook(About=[["Notes"]], Data=[["Title"], [], *([None, *row] for row in ROWS)]),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bulk_bytes", [0, delimited.BULK_BYTES])
@pytest.mark.parametrize("way", WAYS)
def test_every_way_of_saving_gives_the_clean_result(way, bulk_bytes, read, edges, monkeypatch):
    monkeypatch.setattr(delimited, "BULK_BYTES", bulk_bytes)
    network = read(WAYS[way], "table")
    assert network.nodes == ["007", "7", "Ann Lee", "José", "NA"]
    assert edges(network) == EXPECTED


def test_a_code_page_is_never_guessed_silently(read, edges):
    with pytest.warns(UserWarning, match="line 2 .*encoding="):
        assert edges(read(CLEAN.encode("cp1252"))) == EXPECTED
    with pytest.warns(UserWarning, match="encoding="):
        assert read("José,a\n".encode() + "José,b\n".encode("cp1252")).nodes == ["José", "a", "b"]
    assert read("Аня,Ян\n".encode("cp1251"), encoding="cp1251").nodes == ["Аня", "Ян"]


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("10 2\n2 0\n", [0, 2, 10]),
        ("-1 2\n", [-1, 2]),
        (f"{2**70} 1\n{2**70 + 1} 1\n", [1, 2**70, 2**70 + 1]),
        (f"{2**60} 1\n{2**60 + 1} 1\n", [1, 2**60, 2**60 + 1]),
        ("007 7\n", ["007", "7"]),
        ("1e3 +1\n", ["+1", "1e3"]),
        ("NA null\nnull 1\n", ["1", "NA", "null"]),
        ("a b\nb c\n", ["a", "b", "c"]),
        ("u v\nx y\n", ["u", "v", "x", "y"]),
        ("node1,node2\nnode3,node4\n", ["node1", "node2", "node3", "node4"]),
        ("node1,node2\nAnn,Bob\n", ["Ann", "Bob"]),
        ("u,v\nAnn,Bob\n", ["Ann", "Bob"]),
        ("source,target\nsource,a\na,target\n", ["a", "source", "target"]),
        ("#cats,#dogs\n#dogs,#pets\n", ["#cats", "#dogs", "#pets"]),
        ("New York,Los Angeles\nNew York,San Diego\n", ["Los Angeles", "New York", "San Diego"]),
        ("Contacts 2024\nsource target\n1 2\n", [1, 2]),
        ("2024\nfrom,to\n1,2\n", [1, 2]),
        ("node,neighbour\n1,2\n", [1, 2]),
        ("A small graph\n1 2\n2 3\n", [1, 2, 3]),
        ("1\t2\n2 3\n3\t\t4 # last\n", [1, 2, 3, 4]),
        ("start,end,node1,node2\n,,x,y\n", ["x", "y"]),
    ],
)
def test_ids_stay_as_typed(text, nodes, read):
    assert read(text).nodes == nodes


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1 2\n2 1\n1 2\n", {}, {(1, 2): 1}),
        ("1 2\n2 1\n1 2\n", {"weight": "count"}, {(1, 2): 3}),
        ("1 2 3\n2 1 4\n", {}, {(1, 2): 7}),
        ("1 2 3\n2 1 3\n1 1 5\n", {}, {(1, 2): 3, (1, 1): 5}),
        ("1 2 3\n2 1 3\n2 3 1\n", {}, {(1, 2): 6, (2, 3): 1}),
        ("1 2 -3\n", {"weight": None}, {(1, 2): 1}),
        ("1 2 1e12\n2 3 2e12\n", {}, {(1, 2): 1e12, (2, 3): 2e12}),
        ("1 2 0\n", {}, {}),
        ("from,to,weight,cost\n1,2,3,4\n", {"weight": "cost"}, {(1, 2): 4}),
        ("x,y,z\n1,2,3\n", {"columns": "source=z,target=x"}, {(1, 3): 1}),
        ("who,whom\nAnn,Bob\n", {"columns": "who,whom"}, {("Ann", "Bob"): 1}),
        ("9 1 2 5\n", {"columns": "_,source,target,weight"}, {(1, 2): 5}),
        ("1:2\n", {"delimiter": ":"}, {(1, 2): 1}),
        ('1,2,"1,234"\n', {"decimal": ","}, {(1, 2): 1.234}),
        ('1,2,"1,234"\n', {"decimal": "."}, {(1, 2): 1234}),
        ("0 1 {'weight': 4}\n1 2 {}\n", {}, {(0, 1): 4, (1, 2): 1}),
        ("0 1 {'a': 1, 'weight': np.float64(0.5)}\n", {}, {(0, 1): 0.5}),
        ("% bip unweighted\n1 1\n2 1\n", {}, {("L1", "R1"): 1, ("L2", "R1"): 1}),
    ],
)
def test_weights_and_columns(text, options, expected, read, edges):
    assert edges(read(text, **options)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("who,whom\na,b\nb,c\nc,a\n", "header=True"),
        ("source,target\na,b\n#N/A,c\n", "line 3 was taken as a comment"),
        ("1,2\n1.0,3\n", "'1' and '1.0' are different"),
        ("My friends\nAnn,Bob\nBob,Cy\n", "line 1 was taken as a title"),
        ("1;2;1.234\n", "decimal="),
        ("4 5\n1 2\n2 3\n3 4\n4 1\n1 3\n", "numbers of nodes and edges"),
        ("Source,Target,Type\n1,2,Directed\n", "made undirected"),
        ("% asym unweighted\n1 2\n", "made undirected"),
    ],
)
def test_a_doubt_is_a_warning_and_a_note(text, message, read):
    with pytest.warns(UserWarning, match=message):
        assert message in read(text).describe()


@pytest.mark.parametrize("bulk_bytes", [0, delimited.BULK_BYTES])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n# c\n\n3\n4 5\n", "line 4: 1 cell"),
        ("1 2\n2 3\n3 4 5\n", "line 3: 3 cells"),
        ("1 2 3\n2 3\n3 4\n", "line 1: 3 cells"),
        ("source,target\na,b\nc,\n", "line 3: the target is missing"),
        ("source,target,weight\na,b,0,5\nb,c,1,5\n", "line 2: 4 cells"),
        ("# c\n1 2 1\n2 3 abc\n3 4 1\n", "line 3: the weight 'abc' is not a number"),
        ("1 2 abc\n2 3 1\n3 4 1\n", "line 1: the weight 'abc'"),
        ("a,b,1\nb,c,\n", "line 2: the weight is missing"),
        ("a,b,1\nb,c,-0.5\n", "line 2: the weight -0.5 is negative"),
        ("a,b,1\nb,c,inf\n", "line 2: the weight inf"),
        ('a,b\n"b,c\nc,d\n', "line 2: a quote"),
        ('a,b,"1,234"\n', "line 1: .*decimal="),
        (",a,b\na,1,0.2\nb,-0.2,1\n", "line 3: the weight -0.2 is negative"),
        (",x,y\na,1,2\nb,3,4\n", "no column is named 'a'"),
        ("Id,Label\n0,Ann\n1,Bob\n", "node table"),
        ("name,group\nAnn,x\nBob,x\n", "node table"),
        ("node,degree\n1,2\n2,1\n", "node table"),
        ("Ann\nAnn,Bob\nBob,Cy\n", "line 1: the target is missing"),
        ("1 A\n2 A\n3 B\n", "node table"),
        ("".join(f"{node} {node % 3}\n" for node in range(30)), "node table"),
        ("target,weight\na,1\nb,2\n", "columns="),
        ("source,target,count,value\na,b,1,2\n", "weight="),
        ("1 2 3 4\n2 3 1 5\n", "columns="),
        ("a\nb\n", "two columns"),
        ("source,target\n", "no nodes"),
        ("", "no nodes"),
        (b"\x89PNG\r\n\x1a\n\0\0", "binary"),
        ("<!DOCTYPE html>\n<p>Not found</p>", "web page"),
        ('{"nodes": [], "links": []}', "JSON"),
        (zipped("a.csv", "b.csv"), "2 files"),
        (workbook(A=ROWS, B=ROWS), "sheet="),
        (workbook(A=[*ROWS, ["a", "b", "x"]]), "row 6: the weight 'x'"),
        *((WAYS[way][:-20], "truncated") for way in ("gzip", "bzip2", "xz", "zip", "excel", "parquet")),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_fault_gets_its_file_line_and_cause(content, message, bulk_bytes, read, monkeypatch):
    monkeypatch.setattr(delimited, "BULK_BYTES", bulk_bytes)
    with pytest.raises(ValueError, match=f"broken.csv.*{message}") as raised:
        read(content, "broken.csv")
    assert "\n" not in str(raised.value)


def test_a_sheet_by_name(read, edges):
    assert edges(read(workbook(A=ROWS, B=[[1, 2.0]]), sheet="B")) == {(1, 2): 1}


@pytest.mark.parametrize("size", [3, 8, 320])
@pytest.mark.parametrize(("index", "header"), [(True, True), (False, True), (False, False), (True, False)])
def test_a_matrix_with_or_without_names(size, index, header, read, edges):
    graph = nx.cycle_graph([f"n{node:03}" for node in range(size)])
    graph.edges["n000", "n001"]["weight"] = 2.5
    network = read(nx.to_pandas_adjacency(graph).to_csv(index=index, header=header, sep=";", decimal=","))
    assert edges(network) == edges(load(graph if index or header else nx.to_numpy_array(graph)))


def test_a_matrix_with_numbers_as_names_and_its_columns_in_another_order(read, edges):
    assert edges(read(",3,1,2\n1,5,0,2\n2,0,2,0\n3,0,5,0\n")) == {(1, 2): 2, (1, 3): 5}
    assert edges(read("a b c\na 0 1 0\nb 1 0 1\nc 0 1 0\n")) == {("a", "b"): 1, ("b", "c"): 1}


def test_three_weighted_edges_are_no_matrix(read, edges):
    assert edges(read("1 2 3\n2 3 1\n3 1 2\n")) == {(1, 2): 3, (2, 3): 1, (1, 3): 2}


def test_a_large_file_matches_networkx_and_keeps_its_line_numbers(save, edges):
    rows = np.random.default_rng(0).integers(1, 3000, (12_000, 3)).tolist()
    text = "# a comment\n" + "".join(f"{a}\t{b}\t{weight / 8}\n" for a, b, weight in rows)
    assert len(text) > delimited.BULK_BYTES
    reference = nx.read_weighted_edgelist(save(text), nodetype=int, create_using=nx.MultiGraph)
    with warnings.catch_warnings(action="error"):
        assert edges(load(save(text))) == edges(load(reference))
    for row in ("1\t2\t-1\n", "1\t2\t3\t4\n"):
        with pytest.raises(ValueError, match="line 12002"):
            load(save(text + row))
