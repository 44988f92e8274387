"""Puts a Markdown table between the comments `<!-- table: NAME -->` and `<!-- end -->` of a page."""

import re
from collections.abc import Sequence

Rows = Sequence[Sequence[object]]
"""The captions, and then the table's rows."""


def with_table(page: str, name: str, rows: Rows) -> str:
    start = f"<!-- table: {name} -->\n"
    # No other marker may lie between the two, or a lost end would take the text up to the next table with it.
    places = list(re.finditer(f"{re.escape(start)}(?:(?!<!--).)*<!-- end -->", page, re.DOTALL))
    if len(places) != 1:
        raise ValueError(f"The page needs `{start.strip()}` once, with `<!-- end -->` as the next comment.")
    captions, *body = ("| " + " | ".join(map(str, row)) + " |\n" for row in rows)
    rule = "|---" * len(rows[0]) + "|\n"
    table = "".join([start, captions, rule, *body, "\n<!-- end -->"])
    return page[: places[0].start()] + table + page[places[0].end() :]
