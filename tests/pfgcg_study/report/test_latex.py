import shutil
import subprocess

import pytest

from pfgcg_study.report.latex import tabulars

HEADER = [
    "Data set",
    "[odd] *name_1 & 50% of $x^2$",
    *(f"A long method's name {n}" for n in range(9)),
]
ROWS = [[f"{'sites/' * 12}{n}.csv, length=100", *["0.123 ± 0.045† (12)"] * 10] for n in range(40)]


def test_a_table_that_is_split_keeps_every_cell():
    latex = tabulars(HEADER, ROWS, 1, {(0, 1)})
    assert latex.count(r"0.123 $\pm$ 0.045") == 400 and latex.count(r"\textbf") == 1
    assert latex.count(r"\toprule") > 1


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_a_large_table_fits_the_pages_of_an_article(tmp_path):
    body = tabulars(HEADER, ROWS, 1, {(0, 1)})
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "a.tex").write_text(f"{start}\n{body}\\end{{document}}\n")
    log = subprocess.check_output(["pdflatex", "-interaction=nonstopmode", "a.tex"], cwd=tmp_path)
    assert b"Output written" in log and b"Overfull" not in log
