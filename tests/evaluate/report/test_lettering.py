import io
import shutil
import subprocess
import warnings

import matplotlib
import pytest
from matplotlib import font_manager

from commgym._drawing.partitions import new_figure
from commgym.evaluate.report.formats import to_latex
from commgym.evaluate.report.lettering import fonts_for
from commgym.evaluate.report.style import shortened
from commgym.evaluate.report.tables import Cell, Table

NAMES = ["北京", "Москва", "mh(λ=2)", "Łódź & Győr", "Hà Nội", "شبكة", "🙂 ≥ 1 †‡§¶"]
TABLE = Table("t", "On 北京", ["agent", "Ωmega"], [[Cell(name, {}), Cell("1", {})] for name in NAMES], NAMES)


def test_a_latex_table_has_a_romanised_form_of_every_name():
    latex = to_latex(TABLE)
    assert all(f"}}{{{word}}}" in latex for word in ("BeiJing", "Moskva")) and r"Łódź \& Győr" in latex
    assert not set(latex) & set("北Мλộش🙂")


@pytest.mark.parametrize("engine", ["pdflatex", "xelatex"])
def test_latex_sets_two_tables_and_loses_no_letter(engine, tmp_path):
    if shutil.which(engine) is None:
        pytest.skip(f"{engine} is not installed")
    start = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}\listoftables"
    (tmp_path / "paper.tex").write_text(f"{start}\n{to_latex(TABLE) * 2}\\end{{document}}", encoding="utf-8")
    for _ in range(2):  # the second pass reads the captions back, before any table has defined its commands
        subprocess.run(
            [engine, "-halt-on-error", "paper"], cwd=tmp_path, check=True, input=b"", capture_output=True
        )
    assert b"Missing character" not in (tmp_path / "paper.log").read_bytes()


def drawn(name):
    with matplotlib.rc_context({"font.family": fonts_for([name])}), warnings.catch_warnings():
        warnings.simplefilter("error")  # matplotlib warns of each letter that it lacks
        figure = new_figure(1, 1)
        text = figure.text(0, 0, shortened(name))
        for ending in "svg", "pdf":
            figure.savefig(io.BytesIO(), format=ending)
    return text.get_text()


def test_a_chart_takes_letters_from_other_fonts_and_romanises_what_none_has(monkeypatch):
    other = f"{matplotlib.get_data_path()}/fonts/ttf/STIXGeneral.ttf"
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [other])
    assert drawn("Москва の") == "Москва の"
    with pytest.warns(match="no font here has 京北"):
        assert drawn("北京") == "BeiJing"
