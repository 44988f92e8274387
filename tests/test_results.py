import re
from pathlib import Path

import pytest

from benchmarks.results.markers import with_table
from benchmarks.results.tables import TABLES

PAGE = "Before\n<!-- table: a -->\nold\n<!-- end -->\nBetween\n<!-- table: a-b -->\nother\n<!-- end -->\nAfter\n"
ROWS = [["Name", "Count"], [r"\1", 2]]


def test_only_the_named_table_is_replaced():
    written = with_table(PAGE, "a", ROWS)
    assert written == PAGE.replace("old\n", "| Name | Count |\n|---|---|\n| \\1 | 2 |\n\n")
    assert with_table(written, "a", ROWS) == written


@pytest.mark.parametrize("page", ["No markers", PAGE + PAGE, PAGE.replace("<!-- end -->", "", 1)])
def test_a_missing_repeated_or_unclosed_marker_is_refused(page):
    with pytest.raises(ValueError, match="table: a"):
        with_table(page, "a", ROWS)


def test_the_page_marks_each_table_once():
    page = (Path(__file__).parents[1] / "docs/results.md").read_text("utf-8")
    assert sorted(re.findall(r"<!-- table: (\S+) -->", page)) == sorted(TABLES)
