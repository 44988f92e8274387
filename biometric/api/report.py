"""What a benchmark, or a file of scores, found."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from biometric.evaluation.data.columns import column_name
from biometric.evaluation.metrics.comparison import compare_matchers
from biometric.evaluation.metrics.trial_list import TrialList, list_trials
from biometric.evaluation.reports import benchmark_text, exports
from biometric.evaluation.reports.markup import paragraph, table
from biometric.support.errors import BiometricError
from biometric.support.hints import option

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from biometric.evaluation.benchmark import Outcome


class Report:
    """The figures and the trials of some matchers. `benchmark` and `read_scores` return one."""

    summary: dict[str, Any]
    """What the command prints with `--json`."""

    def __init__(self, summary: dict[str, Any], matchers: Mapping[str, TrialList]) -> None:
        self.summary, self._matchers = summary, matchers

    @classmethod
    def _of(cls, outcome: "Outcome") -> "Report":
        return cls(outcome.summary, list_trials(outcome.corpus, outcome.trials, outcome.summary["end_to_end"]))

    @property
    def warnings(self) -> list[str]:
        """What to know before quoting the figures."""
        return list(dict.fromkeys(self.summary["warnings"]))

    @property
    def provenance(self) -> dict[str, Any]:
        """The libraries' `versions`, the `settings`, and `data_sha256`, a digest of what was scored."""
        return dict(self.summary.get("provenance", {}))

    def table(self, by: str | None = None) -> "pd.DataFrame":
        """A row for each matcher. Rates are shares, and `eer_low` to `eer_high` is the 95% interval of `eer`.

        A figure that was not measured is NaN. Curves are in `summary`.
        With `by`, which the benchmark must have been given too, a row for each value of that column.
        """
        import pandas as pd

        groups = self.summary.get("by", {})
        if by is not None and column_name(by) not in groups:
            raise BiometricError(f"This report has no figures by {by}.", f"give `by={by!r}` to the benchmark.")
        rows = []
        for result in self.summary["results"] if by is None else groups[column_name(by)]:
            figures = {key: value for key, value in result.items() if not isinstance(value, list | dict)}
            row = {key: float("nan") if value is None else value for key, value in figures.items()}
            for rate, (low, high) in result["intervals"].items():
                row |= {f"{rate}_low": low, f"{rate}_high": high}
            rows.append(row)
        frame = pd.DataFrame(rows)
        first = ["matcher", "probes", "correct", "rank_1", "eer", "fnmr_at_1pct_fmr"] if by is None else []
        return self._labelled(frame[first + [column for column in frame if column not in first]])

    def scores(self) -> "pd.DataFrame":
        """A row for each trial of each matcher, with the columns that `read_scores` takes."""
        import pandas as pd

        tables = (exports.columns(*matcher, self.summary["simulated"]) for matcher in self._matchers.items())
        frame = pd.concat(map(pd.DataFrame, tables), ignore_index=True)
        frame.insert(0, "matcher", frame.pop("matcher"))
        return frame

    def plot_det(self, ax: "Axes | None" = None) -> "Axes":
        """Draws every matcher's FNMR against its FMR, on `ax` or in a new figure."""
        from biometric.evaluation.reports.curves import draw_det

        if ax is None:
            from matplotlib import pyplot

            _, ax = pyplot.subplots(layout="constrained")
        draw_det(ax, self._matchers, self.summary["simulated"])
        return ax

    def compare(self, a: str, b: str) -> "pd.DataFrame":
        """Tests whether two matchers differ, by a paired bootstrap over people.

        The rows are `eer`, `fnmr_at_1pct_fmr` and `rank_1`. The columns are the rates `a` and `b`, their `difference`
        a − b, its 95% interval from `low` to `high`, and a two-sided `p_value`.
        """
        import pandas as pd

        comparison = self._compare(a, b)
        for warning in comparison["warnings"]:
            warnings.warn(warning, stacklevel=2)
        return self._labelled(pd.DataFrame(comparison["rates"]).set_index("rate"))

    def save(self, path: str | os.PathLike[str], title: str | None = None, *, plots: str | None = None) -> None:
        """Writes one self-contained HTML page. An earlier page is replaced, but no other kind of file.

        `plots` is "svg" or "pdf", to save its plots too: those of `report.html` go into the folder `report-plots`.
        """
        self._save(Path(path), title or "Benchmark", plots)

    def _save(self, path: Path, title: str, plots: str | None) -> list[Path]:
        from biometric.evaluation.reports.report import write_page

        if path.suffix.casefold() in (".png", ".pdf", ".svg", ".csv", ".json", ".xlsx") and not path.exists():
            hint = f"end its name with .html. {option('plots')} saves its plots as svg or pdf, and to_csv() a table."
            raise BiometricError(f"The report is a web page, which {path} is not.", hint)
        if path.exists() and path.suffix.casefold() not in (".html", ".htm"):
            raise BiometricError(f"{path} already exists, and is no web page.", "end the report's name with .html.")
        return write_page(self.summary, self._matchers, title, path, plots)

    def save_scores(self, folder: str | os.PathLike[str]) -> None:
        """Writes each matcher's trials as a CSV file, and as the lists that pyeer and bob.measure read."""
        exports.write_trials(self._matchers, self.summary["simulated"], Path(folder))

    def __repr__(self) -> str:
        label = "SIMULATED " if self.summary["simulated"] else ""
        label += "SAME-DAY " if self.summary.get("same_day") else ""
        rates = [f"{r['matcher']!r} {benchmark_text.percent(r['eer'])}" for r in self.summary["results"]]
        shown = ", ".join(rates if len(rates) <= 4 else [*rates[:3], f"and {len(rates) - 3} more"])
        return f"<{label}Report: {self.summary['people']} people; EER {shown}; {len(self.warnings)} warning(s)>"

    def _repr_html_(self) -> str:
        summary = self.summary
        parts = [paragraph(benchmark_text.SIMULATED, warning=True)] if summary["simulated"] else []
        parts.append(paragraph(benchmark_text.setting(summary)))
        parts.append(table(benchmark_text.BRIEF_CAPTIONS, map(benchmark_text.brief, summary["results"])))
        parts.append(paragraph(benchmark_text.INTERVALS))
        parts += [paragraph(f"Warning: {warning}", warning=True) for warning in benchmark_text.last_warnings(summary)]
        return "\n".join(parts)

    def _compare(self, a: str, b: str) -> dict[str, Any]:
        return compare_matchers(self._matchers, a, b)

    def _labelled(self, frame: "pd.DataFrame") -> "pd.DataFrame":
        """The corner of a table of simulated figures says so."""
        return frame.rename_axis(columns="SIMULATED") if self.summary["simulated"] else frame
