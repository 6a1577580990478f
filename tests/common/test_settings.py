import pytest

from commgym._common.settings import parse_call, split_list


@pytest.mark.parametrize(
    ("text", "name", "settings"),
    [
        ("a(b=[x, y(z=1, w=2), 3, true])", "a", {"b": ["x", "y(z=1, w=2)", 3, True]}),
        ("a(b=[[x,y],[z]], c={0: 1, 2: 3})", "a", {"b": [["x", "y"], ["z"]], "c": {0: 1, 2: 3}}),
        ("a(b='x, y)', c=it's)", "a", {"b": "x, y)", "c": "it's"}),
        (r"C:\my files\a.py:Name(b=D:\w.npy)", r"C:\my files\a.py:Name", {"b": r"D:\w.npy"}),
        ("a(b=m.py:F(c=1))", "a", {"b": "m.py:F(c=1)"}),
        ("data/edges (1)", "data/edges (1)", {}),
    ],
)
def test_a_call_is_split_into_its_name_and_settings(text, name, settings):
    assert parse_call(text) == (name, settings)


def test_apostrophes_in_names_do_not_join_items():
    assert split_list("ann's.csv, bob's.csv,f(a,b)") == ["ann's.csv", "bob's.csv", "f(a,b)"]
