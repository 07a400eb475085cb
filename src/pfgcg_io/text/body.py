"""Where a table ends: the totals, footnotes and further tables under it."""

import re
from collections.abc import Iterable, Iterator

from pfgcg_io import vocabulary
from pfgcg_io.errors import InputError
from pfgcg_io.messages import warn_of_data
from pfgcg_io.numbers import is_missing, is_number
from pfgcg_io.options import spelled
from pfgcg_io.table import Table, counted
from pfgcg_io.text.delimited import Row
from pfgcg_io.text.header import FEWEST_SHORT, Head

_SUMMARY_ROW = re.compile(r"(?i)(grand )?(totals?|sum|summe|mean|average|gesamt)\W*")


def wrong_width(where: str, line: int, cells: int, width: int) -> InputError:
    """The refusal of a row that is too long or too short."""
    return InputError(
        f"{where.capitalize()} has {counted(cells, 'cell')} but the table has "
        f"{counted(width, 'column')}. Mend it, and write NA for a missing value; or leave it out "
        f"with {spelled('skip_rows', f'{line}-{line}')}."
    )


class Body:
    """Passes on the rows of a table at its width, and tells the table what it passed over."""

    def __init__(self, table: Table, shape: Head, header: list[str]):
        self.table, self.shape, self.header = table, shape, _words(header)
        self.under: list[Row] = []  # the text since the last row of the table
        self.last: Row = (0, [""])
        self.remarks: list[int] = []  # lines with words after their last cell
        self.ended = False
        self.writes_empties = False  # some row ends in an empty cell
        self.spare_cells = 100 * len(table.names) + 100_000

    def rows(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Those of the rows that belong to the table."""
        table, width = self.table, len(self.table.names)
        for line, cells in rows:
            if table.line_word != "line":  # a sheet's rows end at their last filled cell
                cells = cells + [""] * (width - len(cells))
            usual = len(cells) == width and cells[0][:1].isdigit() and not self.under
            usual = usual or (self.shape.ragged and self._is_short_row(cells))
            if not usual and self._is_text(line, cells):
                self.under.append((line, cells))
                continue
            if self.under and not self._goes_on(cells):
                self.ended = True
                return
            if len(cells) < width:
                table.short[line] = len(cells)
                self.spare_cells += 20 * len(cells) - width
                if self.spare_cells < 0:  # filling rows up could take any amount of memory
                    line, count = next(iter(table.short.items()))
                    raise wrong_width(f"line {line}", line, count, width)
            elif len(cells) > width and self._ends_in_words(cells):
                self.remarks.append(line)
            elif len(cells) > width and "".join(cells[width:]).strip():
                raise wrong_width(f"{table.line_word} {line}", line, len(cells), width)
            self.writes_empties |= len(cells) >= width and not cells[-1]
            self.last = line, cells if len(cells) == width else (cells + [""] * width)[:width]
            yield self.last

    def finish(self) -> None:
        """Note the text under the table, and accept short rows if they are the writer's habit."""
        short, by_habit = self.table.short, not (self.shape.spaced or self.writes_empties)
        if by_habit and self.header and len(short) >= FEWEST_SHORT:
            self.table.notes.append(
                f"Took the cells that {len(short):,} rows lack at their end as gaps, as in "
                f"line {next(iter(short))}."
            )
            short.clear()
        self.table.around += [" ".join(cells) for _, cells in self.under[:100]]
        if self.remarks:
            self.table.notes.append(f"Skipped the words after rows, as in line {self.remarks[0]}.")
        if self.under and not self.ended:
            where = f"{self.table.line_word} {self.under[0][0]}"
            self.table.notes.append(f"Skipped the text or totals under the table, from {where}.")

    def _is_short_row(self, cells: list[str]) -> bool:
        return not self.under and len(cells) < self.shape.width and self.shape.starts_as_data(cells)

    def _ends_in_words(self, cells: list[str]) -> bool:
        """Whether a row of a table that spaces separate has a remark such as 'Provisional'."""
        shape, width = self.shape, len(self.table.names)
        words = all(cell.isalpha() and not is_missing(cell) for cell in cells[width:])
        return shape.spaced and words and width - 1 in shape.numeric

    def _is_text(self, line: int, cells: list[str]) -> bool:
        shape, width, first = self.shape, len(self.table.names), cells[0].strip()
        if first in ("", *self.header[:1]) and _words(cells) == self.header:
            return True
        time = cells[min(shape.time_column or 0, len(cells) - 1)]
        if width == 1 or vocabulary.looks_like_date(time):
            return False
        if self.under and len(cells) < width and self._is_code(self.under[0][1]):
            return True
        if _SUMMARY_ROW.fullmatch(first) or shape.labels_row(cells):
            return True
        kinds = [shape.kind(cell) for cell in cells[:50] if cell.strip()]
        wordy = 2 * kinds.count("text") > len(kinds)
        if set(kinds) == {"text"} and self._are_footnotes(cells):
            return True
        if len(kinds) == 1 and first:
            sentence = wordy and (len(cells) < width or bool(re.search("[ :]", first)))
            return sentence or self._is_code(cells)
        if len(cells) < width or "".join(cells[width:]).strip():
            misplaced = shape.kind(first) == "text" and (shape.dated or 0 in shape.numeric)
            footnote = misplaced or bool(self.under and "text" in kinds[1:])
            return wordy or ":" in first or (footnote and len(cells) < width)
        among = [shape.kind(cells[j]) for j in shape.numeric if j < width]
        apart = bool(self.under) or line > self.last[0] + 1 > 1
        return (
            apart and wordy and among.count("text") > among.count("number") and len(set(cells)) > 1
        )

    def _are_footnotes(self, cells: list[str]) -> bool:
        """Whether a row of words alone has notes under their columns, and no word for a gap."""
        shape, words = self.shape, _words(cells)
        if shape.time_column is not None and not "".join(cells[shape.time_column :][:1]).strip():
            return True
        phrases = any(" " in cell.strip() for cell in cells[1:])
        return phrases and (len(set(words)) > 1 or not cells[0].strip())

    def _is_code(self, cells: list[str]) -> bool:
        """A number alone under a table is its code for missing values."""
        return len(self.table.names) > 2 and len(cells) == 1 and is_number(cells[0])

    def _goes_on(self, cells: list[str]) -> bool:
        """Whether rows after some text are more of this table, and not another one."""
        table, shape = self.table, self.shape
        line, texts = self.under[0][0], [_words(row) for _, row in self.under]
        where = f"{table.line_word} {line}"
        before, after = self.last[1][0].strip(), cells[0].strip()
        other_times = shape.dated and after.isdecimal() and abs(len(before) - len(after)) > 1
        fits = len(_words(cells)) <= len(table.names) <= len(cells) and not other_times
        repeats = fits and self.header in texts
        later = fits and shape.dated and len(before) == len(after) and after > before
        wanted = shape.options.recording == ("blocks",) and fits
        if wanted or (repeats and (later or len(texts) == 1)):
            table.notes.append(f"Skipped the names or titles inside the table, as at {where}.")
            table.blank_lines.append(line)
            self.under.clear()
            return True
        # A remark between rows must not pass for a header, or the rest would be lost.
        least = max(len(_words(cells)) - 1, 2)
        headed = any(len(row) >= least and not any(map(is_number, row[1:])) for row in texts)
        apart = line > self.last[0] + 1 or len(texts) > 1 or not fits
        title = " ".join(texts[0])[:60]
        if later or not (apart and (headed or self.header in texts)):
            raise InputError(
                f"{where.capitalize()} has the text {title!r} inside the table. Leave it out with "
                f"{spelled('skip_rows', f'{line}-{self.under[-1][0]}')}, or all from there on "
                f"with {spelled('skip_rows', f'{line}-')}."
            )
        note = f"Left out another table, from {where} ({title!r}); "
        note += f"{spelled('skip_rows', line - 1)} reads that one"
        table.notes.append(note + f", and {spelled('recording', 'blocks')} both" * repeats + ".")
        if fits and shape.time_column is None:
            warn_of_data(f"{table.notes[-1]} Without dates it may also be more of the same table.")
        return False


def _words(cells: list[str]) -> list[str]:
    return [cell.strip() for cell in cells if cell.strip()]
