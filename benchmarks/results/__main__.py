"""Measures the named tables again, and writes them into docs/results.md. The README repeats the headline."""

import argparse
import tempfile
import warnings
from pathlib import Path

from benchmarks.results.markers import with_table
from benchmarks.results.runs import Runs
from benchmarks.results.tables import TABLES

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs" / "results.md"
README = ROOT / "README.md"
DATA = ROOT.parent / "shared" / "data"

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.results", description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"all by default: {', '.join(TABLES)}")
    names = parser.parse_args().tables or list(TABLES)
    if unknown := [name for name in names if name not in TABLES]:
        parser.error(f"there is no table {', '.join(unknown)}. Choose from {', '.join(TABLES)}.")
    if not DATA.is_dir():
        parser.error(f"{DATA} is missing. Put the data sets there, each in its own folder.")
    # The benchmark warns that its cache is not encrypted. This one is deleted at the end.
    warnings.filterwarnings("ignore", ".*not encrypted")
    with tempfile.TemporaryDirectory() as cache:
        runs = Runs(DATA, Path(cache))
        for name in names:
            rows = TABLES[name](runs)
            for page in [PAGE, README] if name == "headline" else [PAGE]:
                page.write_text(with_table(page.read_text("utf-8"), name, rows), "utf-8")
            print(f"Wrote {name}.", flush=True)
