"""Which format a file has, by its content first and its name second."""

import importlib
import re
from pathlib import Path

from commgym.graphs.listing import Listing, Reading
from commgym.graphs.readers.files import Source, as_utf8, is_array_file, is_binary_table, open_source
from commgym.graphs.readers.formats.metis import looks_like_metis

# A reader's module is imported on use: those for tables need pandas and pyarrow.
_READERS = {
    "adjlist": ("neighbour_lists", "read_adjlist"),
    "arrays": ("array_files", "read_array_file"),
    "gexf": ("gexf", "read_gexf"),
    "gml": ("gml", "read_gml"),
    "graphml": ("graphml", "read_graphml"),
    "json": ("node_link", "read_node_link"),
    "metis": ("metis", "read_metis"),
    "mtx": ("matrix_market", "read_matrix_market"),
    "pajek": ("pajek", "read_pajek"),
    "sif": ("neighbour_lists", "read_sif"),
}
FORMATS = ("edges", "matrix", *_READERS)
_SIGNATURES = {
    "mtx": rb"(?i)\A\s*%+\s*MatrixMarket",
    "json": rb'\A\s*(\{\s*"|\[\s*[\[{])',
    "gexf": rb"(?s)\A\s*(?=<).*?<(\w+:)?gexf[\s>]",
    "graphml": rb"(?s)\A\s*(?=<).*?<(\w+:)?graphml[\s>]",
    "pajek": rb"(?im)^[ \t]*\*vertices[ \t]+\d",
    "gml": rb"(?im)^(?:[ \t]*|Creator .*[ \t])graph\s*\[",
    "adjlist": rb"\A#.*\n# GMT \w{3} \w{3} .*\n#",  # the heading that networkx writes
}
_FOREIGN = {
    "a web page or XML other than GraphML and GEXF": rb"(?i)\s*<(\?xml|!doctype|html)",
    "a Git LFS pointer, not the data": rb"version https://git-lfs",
    "Graphviz DOT": rb"\s*(/\*.*\*/\s*)?(strict\s+)?(di)?graph\b[^\n{]*\s?\{(?!['}])",
    "UCINET DL": rb"(?i)\s*dl[\s,]+n\w*\s*=",
    "GDF": rb"nodedef>",
    "DIMACS": rb"(c( .*)?\n)*+p (edge|col|sp|max|min) \d+ \d+",
    "LEDA": rb"LEDA\.GRAPH",
    "graph6 or sparse6": rb">>(graph|sparse)6<<",
    "printed tuples, which need to be saved as CSV": rb"\s*\[?\([^(),\n]+,[^()\n]+\)(,? *\n|,? \()",
    "the answer to a failed download": rb"[45]\d\d: [A-Z][A-Za-z ]+\s*\Z",
}
# These have no mark of their own, and would pass for edge lists.
_FOREIGN_SUFFIXES = {".lgl": "LGL", ".tgf": "TGF"}
_BY_SUFFIX = {f".{kind}": kind for kind in ("adjlist", "gexf", "gml", "graphml", "metis", "sif")}


def read_file(path: Path | Source, reading: Reading) -> Listing:
    source = open_source(path, reading)
    kind = reading.format
    if is_array_file(source.content):
        kind = "arrays"
    elif kind == "arrays":
        raise reading.fault("it is no .npy, .npz or .mat file")
    elif not is_binary_table(source.content):
        source = Source(as_utf8(source.content, reading), source.name)
        kind = kind or _recognise(source.content, source.suffix, reading)
    if kind not in _READERS or is_binary_table(source.content):
        from commgym.graphs.readers.tables.edges import read_table_file

        return read_table_file(source.content, reading)
    if reading.columns is not None:
        raise reading.fault(f"columns= is for tables, but this file's format is {kind}")
    module, function = _READERS[kind]
    reader = getattr(importlib.import_module(f"commgym.graphs.readers.formats.{module}"), function)
    listing: Listing = reader(source.content, reading)
    return listing


def _recognise(content: bytes, suffix: str, reading: Reading) -> str | None:
    # Blank lines go first, so that no pattern spends quadratic time on them.
    head = re.sub(rb"\n\s+", b"\n", content[:65536])
    for kind, signature in _SIGNATURES.items():
        if re.search(signature, head):
            return kind
    foreign = (what for what, signature in _FOREIGN.items() if re.match(signature, head))
    if what := next(foreign, _FOREIGN_SUFFIXES.get(suffix)):
        raise reading.fault(f"it looks like {what}; the formats read are {', '.join(FORMATS)}")
    if reading.columns is not None:
        return None
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix]
    # Without its banner, Matrix Market starts with what looks like a weighted self-loop.
    if sizes := re.match(rb"\s*(?:%.*\n)*+(\d{1,20})[ \t]+\1[ \t]+(\d{1,20})[ \t]*\n(.*)", head):
        counted = len(re.findall(rb"(?m)^[ \t]*\d", content)) == int(sizes[2]) + 1
        if suffix == ".mtx" or (counted and (len(sizes[3].split()) == 2 or int(sizes[2]) > 20)):
            return "mtx"
    return "metis" if looks_like_metis(content, by_name=suffix == ".graph") else None
