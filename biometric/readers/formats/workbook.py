"""Excel workbooks, as sheets of text, so that they read like any other table."""

import io
import re
import zipfile
from typing import Any

import openpyxl

from biometric.readers.parsing.source import Source, parsing
from biometric.readers.parsing.text import Sheet
from biometric.support import limits
from biometric.support.errors import BiometricError


def read_workbook(source: Source) -> list[Sheet]:
    sheets = []
    file = io.BytesIO(source.whole())
    with parsing(source, "workbook"):
        unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
        limits.check("bytes once unpacked", unpacked, limits.MEMORY_BYTES, str(source))
        for place, sheet in enumerate(openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets, 1):
            # The size that a sheet declares may be far from the truth.
            sheet.reset_dimensions()
            lines = []
            numbers = []
            for number, row in enumerate(sheet.iter_rows(), 1):
                limits.check("lines", number, limits.LINES, str(source))
                limits.check("columns", len(row), 2 * limits.CHANNELS, str(source))
                if (line := "\t".join(map(_text, row))).strip():
                    lines.append(line)
                    numbers.append(number)
            if lines:
                name = f"{source} (sheet {place})" if place > 1 else str(source)
                sheets.append(Sheet(name, lines, numbers, "\t"))
    if not sheets:
        raise BiometricError(f"{source} is empty.", "export it again.")
    return sheets


def _text(cell: Any) -> str:
    """Subject 007 is the number 7 with the format 000."""
    if type(cell.value) is int and re.fullmatch("0+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))
    text = "" if cell.value is None else re.sub(r"[\t\r\n]", " ", str(cell.value))
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
