"""`bagging` against its best member and against the default matcher, on the same trials."""

import biometric
from benchmarks.results.cells import with_interval
from benchmarks.results.markers import Rows
from benchmarks.results.runs import Runs
from biometric.matching.bagging import MEMBERS

_RATES = {"rank_1": "Rank-1", "eer": "EER", "fnmr_at_1pct_fmr": "FNMR at 1% FMR"}


def bagging(runs: Runs) -> Rows:
    """The best member is picked in hindsight, for each rate. Of equals, the first is taken."""
    members = [f"svm-{kernel}-{features}" for kernel, features in MEMBERS]
    report = biometric.benchmark(runs.dataset("ottawa-ffr"), ["bagging", "likelihood", *members])
    results = {result["matcher"]: result for result in report.summary["results"]}
    rows = [["Rate", "Matcher", "Value", "`bagging` minus it, in points", "p"]]
    for rate, label in _RATES.items():
        values = {name: results[name][rate] for name in members}
        best = (max if rate == "rank_1" else min)(values, key=values.__getitem__)
        rows.append([label, "`bagging`", with_interval(results["bagging"], rate), "", ""])
        for name in (best, "likelihood"):
            test = report.compare("bagging", name).loc[rate]
            difference = f"{100 * test['difference']:+.1f} ({100 * test['low']:+.1f} to {100 * test['high']:+.1f})"
            rows.append(["", f"`{name}`", with_interval(results[name], rate), difference, f"{test['p_value']:.3f}"])
    return rows
