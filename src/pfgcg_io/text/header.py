"""Which of a file's first rows hold the names, and where its numbers start."""

import re
from collections import Counter
from itertools import dropwhile, groupby, takewhile

from pfgcg_io import vocabulary
from pfgcg_io.errors import InputError
from pfgcg_io.flags import without_flag
from pfgcg_io.layouts.across import period_columns
from pfgcg_io.numbers import is_missing, is_number
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.text.delimited import Row

_WHOLE = re.compile(r"\s*\d+\s*")
_JUDGED_COLUMNS = 300
FEWEST_SHORT = 3  # rows that show a writer's habit of leaving empty cells out; fewer are damage


class Head:
    """The first rows of a file, judged against the columns that hold numbers further down."""

    def __init__(self, head: list[Row], options: ReadOptions, spaced: bool):
        self.head, self.options, self.spaced = head, options, spaced
        with_numbers = [c for _, c in _first_table(head) if "number" in map(self.kind, c)]
        self.across = across = times_across(head)
        if across is not None:  # numbered footnotes may outnumber its rows
            with_numbers = [c for c in with_numbers if 2 * len(c) > len(head[across][1])]
        later = with_numbers[len(with_numbers) // 2 :] or [head[-1][1]]
        self.width = Counter(map(len, later)).most_common(1)[0][0]
        self.ragged = False  # rows end at their last filled cell
        if not spaced and across is None and (width := self._ragged_width()):
            self.width, self.ragged = width, True
            later = [cells + [""] * (width - len(cells)) for cells in later]
        self.later = [cells for cells in later if len(cells) == self.width][-20:]
        columns = list(zip(*(cells[:_JUDGED_COLUMNS] for cells in self.later), strict=True))
        kinds = [Counter(map(self.kind, column)) for column in columns]
        self.numeric = [j for j, kind in enumerate(kinds) if kind["number"] > kind["text"]]
        # The last rows may be totals.
        tops = [column[: len(self.later) // 2 + 2] for column in columns]
        self.dated = vocabulary.looks_like_times(tops[0])
        dates = (j for j, top in enumerate(tops) if all(map(vocabulary.looks_like_date, top)))
        self.time_column = 0 if self.dated else next(dates, None)

    def locate(self, word: str) -> tuple[int | None, int]:
        """The positions in the head of the header, if there is one, and of the first data row."""
        header = self.options.header
        if header is not None and not isinstance(header, bool):
            for index, (line, _) in enumerate(self.head):
                if line == header:
                    return index, self._first_data(index + 1)
            raise InputError(
                f"header={header}, but {word} {header} holds no names, or lies far down. In that "
                f"case use {spelled('skip_rows', header - 1)}."
            )
        if header is None and not self.dated and (across := self.across) is not None:
            labelled = across + 1 < len(self.head) and self.head[across + 1][1][0].strip()
            return across, across + 1 if labelled else self._first_data(across + 1)
        if not self.numeric:
            return (None, 0) if header is False else (0, 1)
        start = self._start_of_numbers()
        if header is False:
            return None, start
        above = [index for index in range(start) if self._is_wordy(self.head[index][1])]
        if above:
            block = [above.pop()]
            while above and self._adjoin(above[-1], block[0]):
                block.insert(0, above.pop())
            best = max(block, key=self._merit_as_names)
            return best, self._first_data(best + 1)
        if header or self._is_numbered_header(*self.head[start], word):
            return start, start + 1
        if start and self.head[start - 1][0] == self.head[start][0] - 1:
            cells = self.head[start - 1][1]
            if self.dated and cells == [str(k) for k in range(1, self.width)]:
                return start - 1, start
            if 1 < len(cells) < self.width and is_number(cells[0]):
                return None, start - 1  # a short first row, which only a grid of years may have
        return None, start

    def names_in(self, cells: list[str]) -> list[str]:
        """Above columns that spaces separate, a header may read 'year, month, x. Missing: -99'."""
        text = " ".join(cells)
        commas = 2 * sum(cell.endswith(",") for cell in cells[:4]) > len(cells[:4])
        remark = re.search(r"(?i) \W?missing\b.*\d", text[-200:])
        if not (self.spaced and (commas or remark)):
            return cells
        text = re.split(r"(?i)[.;] |\.$| \W?missing\b", text)[0]
        return [name.strip() for name in text.split("," if commas else None)] or cells

    def kind(self, cell: str) -> str:
        """'number', 'text', 'gap' or 'empty'."""
        if is_number(cell):
            return "number"
        if is_missing(cell, self.options.missing):
            return "gap" if cell.strip() else "empty"
        bare = without_flag(cell) if " " in cell.strip() else cell
        return "text" if bare == cell else self.kind(bare)

    def labels_row(self, cells: list[str]) -> bool:
        """Whether a word such as 'Transform:' stands where the time or the first value belongs."""
        cell = cells[min(self.time_column or 0, len(cells) - 1)].strip()
        word = self.kind(cell) == "text" and not re.search(r"\d", cell)
        return word and (self.time_column is not None or cell.endswith(":"))

    def may_be_codes(self, cells: list[str]) -> bool:
        """Whether a row with no time has unequal whole numbers above columns of fractions."""
        numbers = [j for j in self.numeric if j < len(cells) and is_number(cells[j])]
        whole = all(_WHOLE.fullmatch(cells[j]) for j in numbers)
        varied = len(numbers) > 2 and len({cells[j].strip() for j in numbers}) > 1
        return self.time_column is None and whole and varied and self._fractions(numbers) > 0.95

    def starts_as_data(self, cells: list[str]) -> bool:
        """Whether a row begins with a number or a time, or has only numbers after its label."""
        first, rest = cells[0], [self.kind(cell) for cell in cells[1:_JUDGED_COLUMNS]]
        timed = vocabulary.looks_like_date(first) or vocabulary.looks_like_clock(first)
        if timed or is_number(first):
            return not rest or rest.count("text") < len(rest)
        return rest.count("number") > rest.count("text") and ":" not in first

    def _ragged_width(self) -> int:
        """The header's width, if several rows under it fall short of it and some fill it."""
        cells = [row for _, row in self.head]
        for index, names in enumerate(cells[:50]):
            if len(names) > 1 and all(self.kind(name) == "text" for name in names[1:50]):
                under = dropwhile(lambda row: not self.starts_as_data(row), cells[index + 1 :])
                rows = list(takewhile(self.starts_as_data, under))
                if max(map(len, rows), default=0) == len(names):
                    short = sum(len(row) < len(names) for row in rows)
                    writes_empties = any(not row[-1].strip() for row in rows)
                    return len(names) if short >= FEWEST_SHORT and not writes_empties else 0
        return 0

    def _fractions(self, columns: list[int]) -> float:
        """The share of the later numbers in these columns that are not whole."""
        below = [row[j] for row in self.later for j in columns if is_number(row[j])]
        return sum(not _WHOLE.fullmatch(c.lstrip("-")) for c in below) / max(len(below), 1)

    def _kinds(self, cells: list[str]) -> Counter[str]:
        return Counter(self.kind(cells[j]) for j in self.numeric if j < len(cells))

    def _is_data(self, cells: list[str]) -> bool:
        kinds = self._kinds(cells)
        wide = len(cells) >= self.width or (self.ragged and self.starts_as_data(cells))
        full = wide and kinds["text"] <= kinds["number"]
        return full and kinds["number"] + kinds["gap"] > 0

    def _is_wordy(self, cells: list[str]) -> bool:
        filled = [self.kind(cell) for cell in cells[:_JUDGED_COLUMNS] if cell.strip()]
        if len(cells) == self.width == 2 and not cells[0].strip():
            return filled == ["text"]  # one series beside an unnamed index
        enough = 2 * len(filled) > len(self.numeric) and len(filled) >= min(2, len(self.numeric))
        alone = len(filled) == 1 and self.width > 1 and bool(cells[0].strip())
        return enough and not alone and filled.count("text") > filled.count("number")

    def _adjoin(self, upper: int, lower: int) -> bool:
        """Whether only full rows of codes stand between two rows."""
        between = [cells for _, cells in self.head[upper + 1 : lower]]
        codes = all(self.labels_row(cells) and all(cells) and cells[2:] for cells in between)
        return codes and self.head[lower][0] - self.head[upper][0] == lower - upper

    def _start_of_numbers(self) -> int:
        is_data = [self._is_data(cells) for _, cells in self.head]
        wordy = [self._is_wordy(cells) and not is_data[i] for i, (_, cells) in enumerate(self.head)]
        # Details above a header can look like data, as in "Rows,200", but few do in a row.
        for index, found in enumerate(is_data):
            named = any(wordy[:index]) and all(is_data[index : index + 2])
            if found and (named or not any(wordy[index : index + 6])):
                return index
        return is_data.index(True) if any(is_data) else len(is_data) - 1

    def _first_data(self, index: int) -> int:
        """Pass over rows of units, codes or other labels under the names."""
        while index < len(self.head):
            cells = self.head[index][1]
            kinds = self._kinds(cells)
            dated = any(map(vocabulary.looks_like_date, cells))
            worded = kinds["text"] or (kinds["empty"] == kinds.total() and cells[0].isalpha())
            worded = worded or set("".join(cells).replace(" ", "")) <= set("-:=")
            if (kinds["number"] or dated or not worded) and not self.labels_row(cells):
                break
            index += 1
        return index

    def _merit_as_names(self, index: int) -> tuple[bool, bool, bool, bool, int]:
        """Titles and group names stand above the names, and units below them."""
        cells = self.names_in(self.head[index][1])
        names = [cell.strip() for cell in cells if cell.strip()]
        fits = len(cells) >= self.width - 1 and len(names) <= self.width
        units = 2 * sum(map(vocabulary.looks_like_unit, names)) >= len(names)
        whole = len(set(names)) == len(names) >= len(self.numeric) - 1
        return fits, not units, whole, any(map(vocabulary.names_time, names)), index

    def _is_numbered_header(self, line: int, cells: list[str], word: str) -> bool:
        """Whether a first row with numbers holds names, such as 0, 1, 2 or region codes."""
        dated = vocabulary.looks_like_date(self.later[-1][0])
        if dated and not vocabulary.looks_like_date(cells[0]):
            return True
        numbers = [j for j in self.numeric if j < len(cells) and is_number(cells[j])]
        if not all(_WHOLE.fullmatch(cells[j]) for j in numbers):
            return False
        if self._kinds(cells)["text"]:
            return True
        codes = [int(cells[j][:100]) for j in numbers]
        if len(codes) < 2 or len(set(codes)) < len(codes) or dated:
            return False
        counts_up = codes[0] <= 1 and codes == list(range(codes[0], codes[0] + len(codes)))
        fractions = self._fractions(numbers)
        if counts_up and (fractions > 0.5 or not cells[0].strip() or len(codes) > 2):
            return True
        if fractions > 0.95:
            raise InputError(
                f"Only {word} {line} holds whole numbers, so it may be names or data. Say which: "
                f"{spelled('header', True)} or {spelled('header', False)}."
            )
        return False


def times_across(head: list[Row]) -> int | None:
    """The position of a header whose names are times, if no longer row stands above it."""
    widest = 0
    for index, (_, cells) in enumerate(head[:50]):
        filled = sum(bool(cell.strip()) for cell in cells)
        if filled > widest and period_columns(cells):
            return index
        widest = max(widest, filled)
    return None


def _first_table(head: list[Row]) -> list[Row]:
    """The rows up to the end of the first long run of dated ones, as another table may follow."""
    end = 0
    for width, group in groupby(head, key=lambda row: len(row[1])):
        firsts = [cells[0] for _, cells in group]
        end += len(firsts)
        if width > 1 and len(firsts) > 8 and vocabulary.looks_like_times(firsts[-9:-1]):
            break
    return head[:end]
