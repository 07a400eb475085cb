import subprocess
import sys

import numpy as np

from pfgcg import read
from pfgcg.cli import main
from pfgcg.results.plotting.series import draw_series


def test_it_tells_the_gaps_what_was_left_out_and_the_doubts(table, tmp_path, capsys):
    table.iloc[10:14, 0], table.iloc[[50, 70], 1] = np.nan, -200
    table.assign(remark="fine", copy=table["c"]).to_csv(tmp_path / "data.csv")
    command = ["inspect", str(tmp_path / "data.csv")]
    assert main(command) == 0
    printed = capsys.readouterr().out
    assert next(x for x in printed.splitlines() if x.startswith("  a ")).split()[1:4] == [
        "236",
        "4",
        "4",
    ]
    for part in ("column 'remark'", "--missing=-200", "A fit would be refused: Column 'copy'"):
        assert part in printed
    picture = tmp_path / "series.svg"
    assert main([*command, "--missing=-200", "--drop", "copy", "--plot", str(picture)]) == 0
    assert "Nothing looks suspicious." in capsys.readouterr().out
    assert "gaps are grey" in picture.read_text("utf-8")
    assert main([*command, "--plot", command[1]]) == 2


def test_it_loads_nothing_heavy(table, tmp_path):
    table.to_csv(tmp_path / "data.csv")
    code = (
        "import sys, pfgcg.cli; assert pfgcg.cli.main(['inspect', 'data.csv']) == 0;"
        "assert not {'numba', 'matplotlib', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True, capture_output=True)


def test_the_picture_of_a_long_series_keeps_its_spikes():
    values = np.random.default_rng(0).normal(size=100_003)
    values[[7, 54_321]] = -9, 9
    drawn = draw_series(read(values)).axes[0].lines[0].get_ydata()
    assert len(drawn) < 10_000
    assert (drawn.min(), drawn.max()) == (-9, 9)
