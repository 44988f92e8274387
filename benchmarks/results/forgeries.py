"""Informed forgeries of Ottawa's people, which are semi-synthetic."""

from benchmarks.results.markers import Rows
from benchmarks.results.runs import Runs
from biometric.evaluation.reports import forgeries_text


def forgeries(runs: Runs) -> Rows:
    captions, rows = forgeries_text.table(runs.summary("ottawa-ffr", "default", forgeries=True)["forgeries"])
    return [["Accepted, **semi-synthetic**", *captions[1:]], *rows]
