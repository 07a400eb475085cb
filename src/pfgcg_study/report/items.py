"""The two things that a report is made of, and their files."""

import base64
import re
import struct
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from pfgcg._util.atomic import replacing
from pfgcg._util.text import one_line, spreadsheet_table
from pfgcg_study.report.latex import tabulars
from pfgcg_study.report.style import ARTICLE_WIDTH

DPI = 200
SCREEN_DPI = 112
MOST_ROWS = 150  # of a table on the page; its files have all
_NO_GLYPH = "Glyph .* missing from"


@dataclass
class Picture:
    """`name` is a path under figures/. Its texts may hold a user's words."""

    name: str
    title: str
    caption: str
    figure: Figure
    notes: tuple[str, ...] = ()
    #: Fit the file to what is drawn, for a figure whose labels can pass its edges.
    cropped: bool = False

    def save(self, folder: Path) -> dict[str, Any]:
        """Write PNG, PDF and caption, and return what the page needs."""
        stem = folder / "figures" / self.name
        box = "tight" if self.cropped else None
        with warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", _NO_GLYPH)
            with replacing(f"{stem}.png") as file:
                self.figure.savefig(file, dpi=DPI, bbox_inches=box)
                png = file.read_bytes()
            self.figure.set_layout_engine("none")  # it is laid out now, which is the slow part
            with replacing(f"{stem}.pdf") as file:
                self.figure.savefig(file, dpi=2 * DPI, bbox_inches=box)
        write_caption(stem, self.caption)
        notes = list(self.notes)
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            if re.match(_NO_GLYPH, message):
                notes.append("Boxes stand for letters that no installed font has.")
            else:
                warnings.warn(f"Figure {self.name}: {message}", stacklevel=2)
        # A figure that is sized for print would be small on a screen.
        dots = SCREEN_DPI * 4 // 3 if self.figure.get_figwidth() == ARTICLE_WIDTH else SCREEN_DPI
        width, height = (pixels * dots // DPI for pixels in struct.unpack(">II", png[16:24]))
        return {
            **{key: getattr(self, key) for key in ("name", "title", "caption")},
            "notes": list(dict.fromkeys(notes)),
            "png": base64.b64encode(png).decode(),
            "width": width,
            "height": height,
        }


@dataclass
class Table:
    """`cells` is text for the page and LaTeX. `values` has the same in numbers, for the CSV."""

    name: str
    title: str
    caption: str
    cells: pd.DataFrame
    values: pd.DataFrame
    #: How many leading columns are words, and so set to the left.
    stubs: int = 1
    bold: set[tuple[int, int]] = field(default_factory=set)
    folded: bool = False

    def save(self, folder: Path) -> dict[str, Any]:
        """Write CSV, LaTeX and caption, and return what the page needs."""
        stem = folder / "tables" / self.name
        with replacing(f"{stem}.csv") as file:
            spreadsheet_table(self.values).to_csv(file, index=False)
        write_text(f"{stem}.tex", self.latex())
        write_caption(stem, self.caption)
        rows = self.cells.head(MOST_ROWS).astype(str).to_numpy().tolist()
        left_out = len(self.cells) - len(rows)
        return vars(self) | {"header": list(self.cells), "rows": rows, "left_out": left_out}

    def latex(self) -> str:
        rows = self.cells.astype(str).to_numpy().tolist()
        header = list(map(str, self.cells))
        return f"% {one_line(self.caption)}\n{tabulars(header, rows, self.stubs, self.bold)}"


Item = Picture | Table


def write_text(path: str | Path, text: str) -> None:
    with replacing(path) as file:
        file.write_text(text, encoding="utf-8")


def write_caption(stem: Path, caption: str) -> None:
    """`snakemake --report` includes this file."""
    write_text(f"{stem}.rst", re.sub(r"[\\*`_|]", r"\\\g<0>", " ".join(caption.split())) + "\n")
