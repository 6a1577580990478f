import gc
import subprocess
import sys
import weakref

import numpy as np
import pytest
from scipy.spatial import KDTree

from commgym._drawing import positions as layout_module
from commgym._drawing.flows import draw_flow
from commgym._drawing.palette import GREY, community_colours
from commgym._drawing.partitions import draw_partition, new_figure, partition_text, to_rgb
from commgym._drawing.positions import layout
from commgym.graphs.generators import lfr, planted, sparse, stream
from commgym.graphs.network import Network
from commgym.graphs.snapshot import build_snapshot, edge_list

pytestmark = pytest.mark.filterwarnings("error")

DEGENERATE = {
    "one node": build_snapshot(1, [], []),
    "one loop": build_snapshot(1, [0], [0]),
    "no edges": build_snapshot(300, [], []),
    "one edge": build_snapshot(2, [0], [1]),
    "clique": build_snapshot(8, *np.triu_indices(8, 1)),
    "star": build_snapshot(50, [0] * 49, range(1, 50)),
    "extreme weights": build_snapshot(4, [0, 1, 2], [1, 2, 3], [1e300, 1e-300, 1]),
}


def colours_at_nodes(network, snapshot, labels, highlight=()):
    """The frame, and its colour a little above the centre of each node, clear of any name."""
    figure = new_figure()
    axes = figure.add_subplot()
    draw_partition(axes, network, snapshot, labels, highlight)
    image = to_rgb(figure)
    above = 0.03 if len(network.nodes) <= 40 else 0
    x, y = axes.transData.transform(layout(network) + np.array([0, above])).astype(int).T
    return image, image[len(image) - 1 - y, x] / 255


@pytest.mark.parametrize("network", [planted(), lfr(nodes=600), stream(drift=0, mixing=0.5)], ids=str)
def test_layout_puts_communities_together_without_overlaps(network):
    positions, truth = layout(network), network.truth[0]
    distances, nearest = KDTree(positions).query(positions, [2, 3, 4])
    assert (truth[nearest] == truth[:, None]).mean() > 0.93
    assert distances.min() > 0.7 * layout_module.spacing(len(truth))
    assert np.abs(positions).max() == pytest.approx(1)


def test_layout_unfolds_a_lattice():
    network = sparse(nodes=900, degree=3.8, kind="grid")
    sources, targets, _ = edge_list(network.snapshots[0])
    assert np.linalg.norm(layout(network)[sources] - layout(network)[targets], axis=1).max() < 0.2


def test_layout_repeats_ignores_truth_and_is_cached_weakly():
    network = planted()
    assert layout(network) is layout(network)
    assert np.array_equal(layout(network), layout(Network(network.snapshots)))
    reference = weakref.ref(network)
    del network
    gc.collect()
    assert reference() is None


@pytest.mark.parametrize("network", [lfr(nodes=12_000, degree=4), sparse(nodes=30_000, kind="grid")], ids=str)
def test_a_huge_network_is_a_stated_sample_that_keeps_its_edges(network, monkeypatch):
    monkeypatch.setattr(layout_module, "_STEPS", 3)
    placed = ~np.isnan(layout(network)[:, 0])
    sources, targets, _ = edge_list(network.snapshots[0])
    assert placed.sum() == 10_000 and (placed[sources] & placed[targets]).sum() > 10_000
    axes = new_figure().add_subplot()
    draw_partition(axes, network, 0, np.zeros(len(placed), int), np.flatnonzero(~placed)[:1])
    assert f"10,000 of {len(placed):,} nodes" in axes.texts[0].get_text()


@pytest.mark.parametrize("name", DEGENERATE)
def test_degenerate_graphs_show_every_node(name):
    network = Network([DEGENERATE[name]])
    assert np.allclose(colours_at_nodes(network, 0, np.arange(len(network.nodes)))[1], GREY, atol=0.01)


def test_nodes_have_their_labels_colour_and_absent_ones_are_left_out():
    present = np.arange(60) > 0
    network = Network([build_snapshot(60, [], []), build_snapshot(60, [], [], present=present)])
    labels = np.array([3] * 20 + [500] * 20 + [7] * 18 + [8, -1])
    _, colours = colours_at_nodes(network, 1, labels)
    assert np.allclose(colours[0], 1)
    assert np.allclose(colours[1:58], community_colours(labels[1:58]), atol=0.01)
    assert np.allclose(colours[58:], GREY, atol=0.01)
    labels[1:20] = 7  # a community vanishes, and the others keep their colours
    assert np.array_equal(colours_at_nodes(network, 1, labels)[1][20:], colours[20:])


def test_colours_are_distinct():
    colours = np.vstack([community_colours(np.arange(20)), GREY])
    assert KDTree(colours).query(colours, [2])[0].min() > 0.15
    assert len(np.unique(community_colours(np.arange(500)).round(2), axis=0)) > 490


def test_a_highlight_changes_only_its_surroundings():
    network = planted()
    plain, ringed = (colours_at_nodes(network, 0, network.truth[0], nodes)[0] for nodes in ([], [5]))
    rows, columns = np.nonzero((plain != ringed).any(axis=2))
    assert 10 < np.ptp(rows) < 50 and 10 < np.ptp(columns) < 50


@pytest.mark.parametrize("size", [(6.4, 6.4, 100), (3.33, 2.01, 100), (4.1, 2.3, 72)])
def test_frames_have_even_sides(size):
    image = to_rgb(new_figure(*size))
    assert image.dtype == np.uint8 and (image == 255).all()
    assert image.shape == (2 * round(size[1] * size[2] / 2), 2 * round(size[0] * size[2] / 2), 3)


def test_ids_are_not_mathtext():
    axes = new_figure().add_subplot()
    draw_partition(axes, Network([DEGENERATE["one edge"]], ["$^$", "$"]), 0, [0, 0])
    assert to_rgb(axes.figure).min() < 100
    assert [text.get_text() for text in axes.texts] == ["$^$", "$"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((1, [0, 0]), "snapshot"), ((0, [0]), "1 labels for 2 nodes"), ((0, [0, 0], [2]), "highlight")],
)
def test_mistakes_leave_the_axes_empty(arguments, message):
    axes = new_figure().add_subplot()
    with pytest.raises(ValueError, match=message):
        draw_partition(axes, Network([DEGENERATE["one edge"]]), *arguments)
    assert not axes.collections


def test_flow_has_a_bar_per_community_and_a_ribbon_per_overlap():
    network, axes = Network([build_snapshot(10, [], [])] * 2), new_figure().add_subplot()
    draw_flow(axes, network, [[0] * 6 + [1] * 4, [5] * 4 + [2] * 5 + [9]])
    first, ribbons, second = axes.collections

    def heights(shapes, x):
        vertices = [path.vertices for path in shapes.get_paths()]
        return [np.ptp(points[np.isclose(points[:, 0], x(points[:, 0])), 1]) for points in vertices]

    assert heights(first, min) == pytest.approx([6, 4])
    assert heights(second, min) == pytest.approx([4, 5, 1])
    assert heights(ribbons, min) == pytest.approx([4, 3, 2, 1]) == heights(ribbons, max)
    assert np.allclose(second.get_facecolor()[:, :3], [*community_colours([0, 1]), GREY])


def test_flow_of_a_long_stream_with_an_empty_snapshot():
    graphs = [build_snapshot(3, [], [], present=[time > 0] * 3) for time in range(100)]
    axes = new_figure().add_subplot()
    draw_flow(axes, Network(graphs), np.zeros((100, 3), int))
    assert "40 of 100" in axes.get_xlabel() and to_rgb(axes.figure).min() < 100
    with pytest.raises(ValueError, match="shape"):
        draw_flow(axes, Network(graphs), np.zeros(3, int))


def test_text_lists_the_largest_communities_by_id():
    network = Network([build_snapshot(5, [], [])], ["ann", ("b", 1), 7, "gone", "red\x1b[31m\n"])
    assert partition_text(network, [9, 2, 2, -1, 2], "title").splitlines() == [
        "title",
        "  3 nodes: ('b', 1), 7, red?[31m?",
        "  1 node:  ann",
    ]


def test_text_is_bounded():
    network = Network([build_snapshot(5000, [], [])], [f"{node}{'x' * 200}" for node in range(5000)])
    lines = partition_text(network, np.arange(5000) // 50, "title").splitlines()
    assert len(lines) == 14 and max(map(len, lines)) <= 100
    assert lines[-1] == "  and 88 more communities, with 4,400 nodes"


def test_matplotlib_loads_late_and_pyplot_never():
    code = """
import sys
from commgym._drawing.partitions import draw_partition, new_figure, to_rgb
from commgym.graphs.generators import planted
assert "matplotlib" not in sys.modules
figure = new_figure()
draw_partition(figure.add_subplot(), planted(), 0, range(100))
to_rgb(figure)
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
