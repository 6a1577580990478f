"""The named data sets."""

import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from commgym.graphs.downloads import locate, needs_download

__all__ = ["DATASETS", "Dataset", "is_at_hand", "locate"]


@dataclass(frozen=True)
class Dataset:
    description: str
    credit: str
    file: str | None = None
    shipped: str = ""  # or a file in this package, which loads sooner than networkx does
    networkx: str = ""  # or the function that makes the graph
    attribute: str | None = None  # the ground truth, as a node attribute
    labels: str | None = None  # or as a file, written "FILE" or "FILE:COLUMN"
    features: str | None = None  # a file of them, unless the graph's own has them
    columns: str | None = None
    window: int | None = None
    weight: str | None = "auto"
    optimum: float | None = None  # the proven best modularity, with the default options
    licence: str = "not stated"

    @property
    def built_in(self) -> bool:
        return self.file is None

    def truth(self) -> Any:
        """What `load` takes as the data set's ground truth."""
        if self.labels is None:
            return self.attribute
        file, _, column = self.labels.partition(":")
        if file == _ALLIANCES:
            return _daily_alliances(locate(file))
        return f"{locate(file)}:{column}" if column else locate(file)


_PAIRS = "source,target"
_CONTACTS = "time,source,target,source_label,target_label"
_SNAP = "Leskovec, Kleinberg and Faloutsos 2007 (SNAP)"
_SEN = "Sen et al. 2008; packaged by Shchur et al. 2018"
_PACKAGED = "packaged by Ivashkin and Chebotarev 2016"
_ALLIANCES = "temporal/travian-communities.zip"
_NON_COMMERCIAL = "CC BY-NC-SA 3.0"
# The licence of the repository that publishes a copy, which may not cover the data in it.
_MIT, _GPL, _BSD, _CC0 = (
    f"{name} (of the repository)" for name in ("MIT", "GPL-3.0", "BSD-3-Clause", "CC0 1.0")
)


def _cora_field(field: str, file: str) -> Dataset:
    description = f"citations between papers on {field}, with their topics"
    credit = f"McCallum et al. 2000; Subelj and Bajec 2013; {_PACKAGED}"
    return Dataset(description, credit, f"labelled/{file}.gml", attribute="gt", licence=_MIT)


def _newsgroups(count: int) -> Dataset:
    description = f"similar posts from {count} newsgroups, with their groups"
    credit = f"Lang 1995; Yen et al. 2007; {_PACKAGED}"
    return Dataset(description, credit, f"labelled/news_{count}cl1_0.1.gml", attribute="gt", licence=_MIT)


DATASETS = {
    "karate": Dataset(
        "friendships in a karate club that split in two",
        "Zachary 1977",
        shipped="karate.json",
        attribute="club",
        weight=None,
        optimum=0.419790,
    ),
    "lesmis": Dataset(
        "characters of Les Miserables, weighted by shared chapters",
        "Knuth 1993",
        networkx="les_miserables_graph",
        optimum=0.566688,
    ),
    "dolphins": Dataset(
        "bottlenose dolphins seen together, in two groups",
        "Lusseau et al. 2003; groups by Lusseau and Newman 2004",
        "static/dolphins.gml",
        labels="static/dolphins.clusters",
        optimum=0.528519,
    ),
    "football": Dataset(
        "games between US college teams, with their conferences",
        "Girvan and Newman 2002",
        "static/football.gml",
        attribute="value",
        optimum=0.604570,
    ),
    "polbooks": Dataset(
        "books on US politics bought together, with their leanings",
        "Krebs, unpublished; labels by Newman",
        "static/polbooks.gml",
        attribute="value",
        optimum=0.527237,
    ),
    "polblogs": Dataset(
        "links between US political blogs, with their leanings",
        "Adamic and Glance 2005",
        "static/polblogs.gml",
        attribute="value",
    ),
    "jazz": Dataset("jazz bands that shared a musician", "Gleiser and Danon 2003", "static/jazz.graph"),
    "netscience": Dataset("co-authors in network science", "Newman 2006", "static/netscience.gml.zip"),
    "email-eu-core": Dataset(
        "e-mail within a research institute, with departments",
        "Yin, Benson, Leskovec and Gleich 2017 (SNAP)",
        "static/email-Eu-core.txt.gz",
        labels="static/email-Eu-core-department-labels.txt.gz",
        columns=_PAIRS,
    ),
    "power": Dataset("the power grid of the western US", "Watts and Strogatz 1998", "static/power.graph"),
    "ca-grqc": Dataset("co-authors in general relativity", _SNAP, "static/ca-GrQc.txt", columns=_PAIRS),
    "ca-condmat": Dataset("co-authors in condensed matter", _SNAP, "static/ca-CondMat.txt", columns=_PAIRS),
    "arxiv": Dataset(
        "a graph of 9,377 arXiv papers, a sample network of the Louvain method",
        "Blondel, Guillaume, Lambiotte and Lefebvre 2008",
        "static/arxiv.txt",
        columns=_PAIRS,
    ),
    "cora": Dataset(
        "citations between papers on machine learning, with their words and topics",
        f"McCallum et al. 2000; {_SEN}",
        "attributed/cora.npz",
        licence=_MIT,
    ),
    "citeseer": Dataset(
        "citations between papers in computer science, with their words and topics",
        f"Giles, Bollacker and Lawrence 1998; {_SEN}",
        "attributed/citeseer.npz",
        licence=_MIT,
    ),
    "facebook-pages": Dataset(
        "Facebook pages that like each other, with their words and kinds",
        "Rozemberczki, Allen and Sarkar 2021",
        "attributed/facebook_edges.csv",
        labels="attributed/facebook_target.csv:page_type",
        features="attributed/facebook.json",
        licence=_GPL,
    ),
    "lastfm-asia": Dataset(
        "Last.fm users who follow each other, with their countries",
        "Rozemberczki and Sarkar 2020",
        "labelled/lastfm_asia_edges.csv",
        labels="labelled/lastfm_asia_target.csv",
        licence=_GPL,
    ),
    "eurosis": Dataset(
        "links between European web sites on science and society, with their countries",
        f"the EuroSiS web mapping study; {_PACKAGED}",
        "labelled/eurosis.gml",
        attribute="gt",
        licence=_MIT,
    ),
    "uk-mps": Dataset(
        "British members of parliament, weighted by their exchanges on Twitter, with parties",
        "McNulty 2022",
        "labelled/mp_edgelist.csv",
        labels="labelled/mp_vertices.csv:party",
        licence=_CC0,
    ),
    "ontario-mpps": Dataset(
        "members of Ontario's parliament, weighted by their exchanges on Twitter, with parties",
        "McNulty 2022",
        "labelled/ontariopol_edgelist.csv",
        labels="labelled/ontariopol_vertices.csv:party",
        licence=_CC0,
    ),
    "as-internet": Dataset(
        "links between the Internet's autonomous systems, with their countries",
        f"Boguna, Papadopoulos and Krioukov 2010 (CAIDA); {_PACKAGED}",
        "labelled/as.edges",
        labels="labelled/as.clusters",
        columns=_PAIRS,
        licence=_MIT,
    ),
    "cora-ai": _cora_field("artificial intelligence", "Artificial_Intelligence"),
    "cora-ml": _cora_field("machine learning", "Artificial_Intelligence__Machine_Learning"),
    "cora-theory": _cora_field("algorithms and theory", "Data_Structures__Algorithms_and_Theory"),
    "cora-hardware": _cora_field("hardware", "Hardware_and_Architecture"),
    "cora-networking": _cora_field("networking", "Networking"),
    **{f"news-{count}": _newsgroups(count) for count in (2, 3, 5)},
    "primary-school": Dataset(
        "contacts in a primary school in windows of 20 minutes, with classes",
        "Stehle et al. 2011; Gemmetto, Barrat and Cattuto 2014 (SocioPatterns)",
        "temporal/primaryschool.csv.gz",
        columns=_CONTACTS,
        window=1200,
        licence=_NON_COMMERCIAL,
    ),
    "high-school": Dataset(
        "contacts in a high school in windows of an hour, with classes",
        "Fournet and Barrat 2014 (SocioPatterns)",
        "temporal/highschool_2012.csv.gz",
        columns=_CONTACTS,
        window=3600,
        licence=_NON_COMMERCIAL,
    ),
    "high-school-2011": Dataset(
        "contacts in the same high school a year earlier, in windows of an hour, with classes",
        "Fournet and Barrat 2014 (SocioPatterns)",
        "temporal/highschool_2011.csv.gz",
        columns=_CONTACTS,
        window=3600,
        licence=_NON_COMMERCIAL,
    ),
    "hospital": Dataset(
        "contacts in a hospital ward in windows of four hours, with roles",
        "Vanhems et al. 2013 (SocioPatterns)",
        "temporal/hospital_lyon_contacts.dat.gz",
        columns=_CONTACTS,
        window=14400,
        licence=_NON_COMMERCIAL,
    ),
    "workplace": Dataset(
        "contacts in an office building in windows of a day, with departments",
        "Genois et al. 2015 (SocioPatterns)",
        "temporal/workplace_InVS_tij.dat.zip",
        labels="temporal/workplace_InVS_metadata.txt",
        columns="time,source,target",
        window=86400,
        licence="CC0 1.0",
    ),
    "college-msg": Dataset(
        "messages between students in windows of a week",
        "Panzarasa, Opsahl and Carley 2009 (SNAP)",
        "temporal/CollegeMsg.txt",
        columns="source,target,time",
        window=604800,
    ),
    "pubmed": Dataset(
        "each year's new citations between papers on diabetes, with their topics",
        "Namata, London, Getoor and Huang 2012; times by Passos, Carlini and Trani 2024",
        "temporal/pubmed-edges.csv.gz",
        labels="temporal/pubmed-nodes.csv.gz",
        licence=_BSD,
    ),
    "travian": Dataset(
        "each day's messages between the players of an online game, with that day's alliances",
        "Hajibagheri, Lakkaraju, Sukthankar, Wigand and Agarwal 2015",
        "temporal/travian-messages.zip",
        labels=_ALLIANCES,
        columns="_,source,target",
        licence=_BSD,
    ),
}


def is_at_hand(name: str) -> bool:
    """Whether a data set loads without a download."""
    dataset = DATASETS[name]
    files = filter(None, (dataset.file, dataset.labels, dataset.features))
    return not any(needs_download(file.partition(":")[0]) for file in files)


def _daily_alliances(path: Path) -> list[list[set[int]]]:
    """A file for each day, with an alliance on each line but the first."""
    with zipfile.ZipFile(path) as archive:
        days = [archive.read(name).splitlines()[1:] for name in sorted(archive.namelist())]
    return [[set(map(int, line.split())) for line in lines] for lines in days]
