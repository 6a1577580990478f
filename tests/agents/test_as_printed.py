import networkx as nx
import pytest

import commgym


@pytest.mark.parametrize("agent", ["mh", "bat", "firefly", "pso", "strw"])
def test_a_paper_as_printed_plays_a_stream_whose_nodes_come_and_go(agent, churning):
    result = commgym.detect(churning, agent, as_printed=True)
    assert nx.community.is_partition(churning.to_networkx(-1), result.communities)
    assert result.modularities[0] > 0.1
    with pytest.raises(ValueError, match="as_printed must be true or false"):
        commgym.detect(churning, agent, as_printed="yes")


@pytest.mark.parametrize(
    ("agent", "name", "printed", "added"),
    [("mh", "rebuilds", 0, 4), ("mh", "schedule", [8, 100], (1, 2)), ("pso", "inertia", 0, 0.9)],
)
def test_an_addition_is_refused_rather_than_overruled(agent, name, printed, added):
    commgym.detect("karate", agent, as_printed=True, **{name: printed})
    with pytest.raises(ValueError, match=f"{name}=.* is not in the paper"):
        commgym.detect("karate", agent, as_printed=True, **{name: added})
