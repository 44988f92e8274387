"""The OpenBCI GUI's text, versions 3 to 6. Only the first columns are alike in all of them."""

import re

from biometric import limits
from biometric.readers.contents import Contents, ReadOptions
from biometric.readers.parsing import headsets
from biometric.readers.parsing.text import Sheet, is_number, number


def recognises(sheet: Sheet) -> bool:
    return any(re.match(r'\s*"?%\s*openbci', line, re.IGNORECASE) for line in sheet.lines[:5])


def read(sheet: Sheet, options: ReadOptions) -> Contents:
    top = [sheet.cells(row) for row in range(min(len(sheet.lines), 40))]
    first = next((row for row, cells in enumerate(top) if cells and is_number(cells[0])), len(top) - 1)
    header = "\n".join(sheet.lines[:first])
    declared = re.search(r"number\s+of\s+channels\s*=\s*([1-9]\d{0,5})", header, re.IGNORECASE)
    rate = re.search(r"sample\s+rate\s*=\s*(\d+(?:[.,]\d+)?)", header, re.IGNORECASE)
    if not declared:
        raise sheet.error(first, "the header above does not give the number of channels")
    count = int(declared[1])
    limits.check("channels", count, limits.CHANNELS, sheet.source)
    captions = [cell.casefold() for cell in top[first - 1]]
    # Version 5 starts with a row of zeros.
    if not re.search("[1-9]", sheet.lines[first]):
        first += 1
    samples = "".join(cell for cells in top[first:] for cell in cells[1 : count + 1])
    if re.search("[1-9]", samples) and not re.search("[.,]", samples):
        hint = "decimal commas have split the values; record with a full stop as the decimal mark."
        raise sheet.error(first, "the channels have no decimals, which OpenBCI always writes", hint)
    markers = [column for column, caption in enumerate(captions) if caption.startswith("marker")][:1]
    values = sheet.values(range(first, len(sheet.lines)), [*range(1, count + 1), *markers])
    names = [f"EXG{channel}" for channel in range(count)]
    events = headsets.marker_events(values[count:])
    rate_hz = number(rate[1]) if rate else None
    return headsets.contents("OpenBCI", sheet.source, values[:count], names, rate_hz, options, events)
