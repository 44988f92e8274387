"""A report from trials that were scored elsewhere."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from biometric.api.report import Report
from biometric.evaluation.data.provenance import versions
from biometric.evaluation.metrics import outside_scores
from biometric.evaluation.metrics.score_tables import Trial, file_trials, frame_trials
from biometric.support.errors import BiometricError

if TYPE_CHECKING:
    import pandas as pd


def read_scores(
    trials: "str | os.PathLike[str] | pd.DataFrame | Sequence[str | os.PathLike[str] | pd.DataFrame]",
    *,
    distances: bool = False,
) -> Report:
    """Error rates and intervals from a table with a row for each trial: a file, a DataFrame, or a list of them.

    It needs the columns `probe_subject`, `enrolled_subject` and `score`. It may have `probe_session`,
    `enrolled_session`, `kind`, `gallery` and `matcher`. A higher score is a better match, unless `distances`.
    """
    warnings: list[str] = []
    rows = _read(trials if isinstance(trials, list | tuple) else [trials], warnings)
    matchers = outside_scores.collect(rows, distances)
    results = [outside_scores.summarise(name, listed) for name, listed in matchers.items()]
    for result, listed in zip(results, matchers.values()):
        warnings += outside_scores.cautions(result, listed)
    settings = {"distances": distances}
    summary = {
        "simulated": any(row.simulated for row in rows),
        "people": len({session.subject for listed in matchers.values() for session in listed.sessions}),
        "distances": distances,
        "results": results,
        "warnings": list(dict.fromkeys(warnings)),
        "provenance": {"versions": versions(), "settings": settings, "data_sha256": outside_scores.digest(rows)},
    }
    return Report(summary, matchers)


def _read(tables: Sequence[Any], warnings: list[str]) -> list[Trial]:
    """A file's name is its matcher's, unless it has a column for that. Files of one name go by their paths."""
    if not tables:
        raise BiometricError("No table of trials was given.", "give a CSV file or a DataFrame.")
    paths = [Path(table) for table in tables if isinstance(table, str | os.PathLike)]
    for path, count in Counter(path.resolve() for path in paths).items():
        if count > 1:
            raise BiometricError(f"{path} was given {count} times.", "give each file once.")
    stems = Counter(path.stem for path in paths)
    rows: list[Trial] = []
    for place, table in enumerate(tables, 1):
        if isinstance(table, str | os.PathLike):
            path = Path(table)
            rows += file_trials(path, path.stem if stems[path.stem] == 1 else str(path), warnings)
        elif hasattr(table, "itertuples"):
            rows += frame_trials(table, f"scores {place}" if len(tables) > 1 else "scores", warnings)
        else:
            raise BiometricError(
                f"Cannot read trials from a {type(table).__name__}.",
                "give a path, a pandas DataFrame, or a list of them.",
            )
    return rows
