"""Text as people save it: any encoding, line end, separator and decimal mark."""

import codecs
import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from biometric.support import limits
from biometric.support.errors import BiometricError
from biometric.values.session import Array

NO_SAMPLE = ("", "nan", "na", "n/a")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[-+−]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?|nan|inf(?:inity)?)", re.IGNORECASE)
_SPACING = re.compile(r"[\s_]+")
_QUOTED = re.compile(r'"[^"]*"')
_IN_NUMBERS = "0123456789+-.,;\t "
_SAMPLE_LINES = 60
_TOP_LINES = 10
_CHANCE_ZEROS = 3
"""Where trailing zeros are not written, a whole number may be this much shorter than its neighbours."""


def decode(data: bytes) -> str:
    """By the byte-order mark, else as UTF-16 where every other byte is zero, else UTF-8, else Windows-1252."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and head.count(0) < 0.6 * len(head):
            return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def is_legacy(data: bytes) -> bool:
    """True if `decode` has to guess the code page."""
    text = decode(data)
    return not text.isascii() and text == data.decode("cp1252", errors="replace")


def is_number(cell: str) -> bool:
    return len(cell) < 64 and bool(_NUMBER.fullmatch(cell))


def number(cell: str) -> float:
    return float(cell.replace(",", ".").replace("−", "-"))


@dataclass(frozen=True)
class Sheet:
    """The lines of a text file that hold anything, with their line numbers and their separator."""

    source: str
    lines: Sequence[str]
    numbers: Sequence[int]
    separator: str
    is_terminated: bool = True
    """A line end follows the last line, so that line is whole."""

    @classmethod
    def parse(cls, text: str, source: str) -> "Sheet":
        limits.check("lines", max(text.count("\n"), text.count("\r")), limits.LINES, source)
        every = text.lstrip("\ufeff").rstrip("\x1a\x00").replace("\r\n", "\n").replace("\r", "\n").split("\n")
        kept = [index for index, line in enumerate(every) if line.strip(' \t,;"\xa0')]
        declared = re.fullmatch(r'"?sep=(.)"? *', every[kept[0]], re.IGNORECASE) if kept else None
        kept = kept[1:] if declared else kept
        if not kept:
            raise BiometricError(f"{source} is empty.", "export it again.")
        lines = [every[index] for index in kept]
        limits.check("characters on a line", max(map(len, lines)), limits.LINE_LENGTH, source)
        # In `0, 12,50, -3,25` only the space tells a separator from a decimal comma.
        if all(re.match(r"[-\d,]+, -?\d+,\d+(, |$)", line) for line in lines[-2:]):
            lines = [line.replace(", ", ";") for line in lines]
            separator = ";"
        else:
            separator = declared[1] if declared else _separator(lines)
        return cls(source, lines, [index + 1 for index in kept], separator, is_terminated=kept[-1] < len(every) - 1)

    def only(self, rows: Sequence[int]) -> "Sheet":
        return Sheet(self.source, [self.lines[r] for r in rows], [self.numbers[r] for r in rows], self.separator)

    def ends_mid_line(self) -> bool:
        """True if the last line has no line end, and has fewer cells or digits than the rows of numbers above it."""
        if self.is_terminated or len(self.lines) <= _SAMPLE_LINES:
            return False
        *above, last = (self.cells(row) for row in range(len(self.lines))[-_SAMPLE_LINES:])
        if not last or not all(cells and is_number(cells[0]) for cells in (*above, last)):
            return False
        if len(last) < min(map(len, above)):
            return True
        column = [cells[len(last) - 1].casefold() for cells in (*above, last) if len(cells) >= len(last)]
        if len(column) < _SAMPLE_LINES or not all(map(is_number, column[:-1])):
            return False
        # The digits of the exponent, or else of the fraction, or else of the whole number.
        mark = next((mark for mark in "e.," if all(mark in cell for cell in column[:-1])), None)
        *usual, found = (len(cell.partition(mark)[2] if mark else cell.lstrip("+-")) for cell in column)
        return found < min(usual) - (0 if len(set(usual)) == 1 else _CHANCE_ZEROS)

    def keys(self, row: int) -> list[str]:
        """A row of captions, without their differences of case and spacing."""
        return [_SPACING.sub(" ", cell.casefold()) for cell in self.cells(row)]

    def find(self, key: re.Pattern[str]) -> int | None:
        """The row near the top that has this among its captions. Rows of plain numbers have none."""
        rows = (row for row, line in enumerate(self.lines[:_TOP_LINES]) if line.strip(_IN_NUMBERS))
        return next((row for row in rows if any(map(key.fullmatch, self.keys(row)))), None)

    def has_row_names(self, rows: range, captions: int) -> bool:
        """R's `write.table` starts each row with its number in quotes, in a column that has no caption."""
        named = (re.match(r'"\d+"', self.lines[row]) and len(self.cells(row)) == captions + 1 for row in rows)
        return bool(rows) and all(named)

    def width(self, top: int, rows: range, captions: int) -> int:
        """How many cells a row may have: one more than the captions in row `top`, if the last column has none."""
        sampled = rows[:_SAMPLE_LINES]
        # The extra cell could be the half of a number that a decimal comma has split.
        if self.separator == "," and not any("." in self.lines[row] for row in sampled):
            return captions
        if self.separator != " " and self.lines[top].rstrip(' "').endswith(self.separator):
            return captions + 1
        if self.has_late_column(rows, captions):
            return captions + 1
        if any(len(self.cells(row)) != captions + 1 for row in sampled):
            return captions
        # Where the rows are numbered, it may be the first column that has no caption.
        numbered = all(self.cell(row, 0).isdigit() for row in sampled) and not self.keys(top)[0].endswith("counter")
        return captions if numbered else captions + 1

    def has_late_column(self, rows: range, captions: int) -> bool:
        """A recorder adds a column of codes, with no caption, when the first marker comes after the captions."""
        if len(rows) <= _TOP_LINES or len(self.cells(rows[0])) != captions:
            return False
        return all(len(cells) == captions + 1 and cells[-1].isdigit() for cells in map(self.cells, rows[-_TOP_LINES:]))

    def marker_values(self, rows: range, columns: Sequence[int], sampled: Sequence[int]) -> Array:
        """Codes shaped (columns, sampled rows). One in a row with no samples goes to the next row that has them."""
        markers = np.zeros((len(columns), len(sampled)))
        for place, codes in enumerate(self.sparse_values(rows, columns)):
            marked = np.flatnonzero(codes)
            following = np.searchsorted(sampled, rows.start + marked)
            markers[place, np.minimum(following, len(sampled) - 1)] = codes[marked]
        return markers

    def cell(self, row: int, column: int) -> str:
        return "".join(self.cells(row)[column : column + 1])

    def sparse_values(self, rows: range, columns: Sequence[int]) -> Array:
        """As `values`, for columns of markers, where anything but a number is a zero."""
        cells = [[self.cell(row, column) for row in rows] for column in columns]
        return np.nan_to_num([[number(cell) if is_number(cell) else 0.0 for cell in column] for column in cells])

    def cells(self, row: int) -> list[str]:
        """A row's cells, trimmed, without the empty ones that spreadsheets pad it with."""
        cells = list(map(str.strip, self._split(row)))
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def values(self, rows: range, columns: Sequence[int], width: int | None = None) -> Array:
        """The numbers in `columns`, shaped (columns, rows). No row may have more than `width` cells."""
        if not rows:
            raise BiometricError(f"{self.source} holds no samples.", "export it again.")
        limits.check("columns", len(columns), 2 * limits.CHANNELS, self.source)
        limits.check("values", len(columns) * len(rows), limits.VALUES, self.source)
        lines = self.lines[rows.start : rows.stop]
        # NumPy's parser is far quicker, and ours is needed only for odd files and for naming the faulty line.
        with suppress(ValueError):
            if not width or set(map(str.count, lines, repeat(self.separator))) == {width - 1}:
                table = np.loadtxt(lines, delimiter=self.separator, usecols=list(columns), comments=None, ndmin=2)
                if np.isfinite(table).all():
                    return table.T
        return np.array([self._row_values(row, columns, width) for row in rows]).T

    def error(self, row: int, cause: str, hint: str = "mend that line, or export the file again.") -> BiometricError:
        return BiometricError(f"{self.source}, line {self.numbers[row]}: {cause}.", hint)

    def _split(self, row: int) -> list[str]:
        line = self.lines[row].strip() if self.separator == " " else self.lines[row]
        # A short line with no quotes needs no parser, which takes longer to make than to run.
        if self.separator != " " and '"' not in line and line.isprintable() and len(line) < csv.field_size_limit():
            return line.split(self.separator)
        try:
            return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        except csv.Error as error:
            raise self.error(row, f"it cannot be split into cells ({error})") from None

    def _row_values(self, row: int, columns: Sequence[int], width: int | None) -> list[float]:
        cells = self.cells(row)
        if width and len(cells) > width:
            hint = "if the commas are decimal marks, separate the columns with semicolons or tabs."
            raise self.error(row, f"it has {len(cells)} values where {width} are expected", hint)
        if len(cells) <= max(columns):
            raise self.error(
                row,
                f"it has {len(cells)} of {width or max(columns) + 1} values, so it is truncated or columns are unequal",
            )
        for column in columns:
            # The cell itself is not shown: it could be a patient's name.
            if not is_number(cells[column]):
                raise self.error(row, f"column {column + 1} is {'not a number' if cells[column] else 'empty'}")
            if not np.isfinite(number(cells[column])):
                raise self.error(row, f"column {column + 1} is NaN or infinite")
        return [number(cells[column]) for column in columns]


def _separator(lines: Sequence[str]) -> str:
    """The first separator that most lines have. The comma comes late, since it may be a decimal mark."""
    sample = [_QUOTED.sub("", line).strip(" ") for line in lines[-_SAMPLE_LINES:] if line[0] not in "%#"]
    if all(map(is_number, sample[-20:])) and (header := re.search("[\t;]", "".join(lines[:_TOP_LINES]))):
        # One value a row says nothing, but a header above them may.
        return header[0]
    for separator in "\t;|, ":
        if sum(separator in line for line in sample) >= len(sample) / 2:
            spaced = separator == "," and all(re.fullmatch(r"(-?\d+,\d+ +)+-?\d+,\d+", line) for line in sample[-3:])
            return " " if spaced else separator
    return ","
