"""The benchmark as a Python function."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from biometric.api.dataset import Dataset, read_dataset
from biometric.api.report import Report
from biometric.evaluation.benchmark import Outcome, Plan, run_benchmark
from biometric.evaluation.data.columns import column_name
from biometric.quality.gate import Gate
from biometric.support import progress as progress_bars
from biometric.support.errors import BiometricError
from biometric.support.workers import workers


def benchmark(
    data: Dataset | str | os.PathLike[str],
    matchers: Any = (),
    *,
    fmr: float = 0.01,
    enrol: int = 1,
    quality: str | None = None,
    full: bool = False,
    tradeoffs: bool = False,
    faults: bool = False,
    attempts: bool = False,
    session_minutes: float = 24.0,
    end_to_end: bool = False,
    adapt: bool = False,
    forgeries: bool = False,
    by: str | Sequence[str] | None = None,
    jobs: int = 1,
    dask: str | None = None,
    cache: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Report:
    """Enrols each session in turn, and probes with the others.

    `matchers` is one matcher, a list, or a dictionary that names them. With none, every quick built-in one runs.
    A matcher is a built-in one's name, a function of (probe, template), a scikit-learn classifier or transformer,
    or a `Matcher`.
    `quality` is "default" or "strict", to score only the sessions that pass that gate.
    `tradeoffs` adds the first matcher's accuracy by quality, by amount recorded and by person.
    `end_to_end` enrols and decides as a gallery does, with `quality` as its gate. Each result gains `fte`, `fta` and
    `gfrr`, and each trial its `decision`. With no matcher named, it runs the default one.
    `by` is a manifest's column, "days", or a list of them. `table(by=…)` then has the first matcher's figures by it.
    The other keywords are the options of `biometric benchmark`.
    """
    if not isinstance(data, Dataset | str | os.PathLike):
        raise BiometricError(f"A {type(data).__name__} is no data set.", "give a path, or a biometric.Dataset.")
    if enrol < 1 or not session_minutes > 0:
        raise BiometricError("enrol and session_minutes must be positive.", "the defaults are 1 and 24.")
    listed = matchers if matchers is None or isinstance(matchers, Mapping | list | tuple) else [matchers]
    gate = None if quality is None else Gate(quality)
    plan = Plan(listed or (), fmr, gate, full, tradeoffs, faults, enrol, attempts, session_minutes, end_to_end, adapt)
    plan = replace(plan, forgeries=forgeries, by=[by] if isinstance(by, str) else by or ())
    dataset = data if isinstance(data, Dataset) else read_dataset(data)
    token = progress_bars.shown.set(progress)
    try:
        outcome = run_plan(dataset, plan, jobs, dask, None if cache is None else Path(cache))
    finally:
        progress_bars.shown.reset(token)
    if outcome.corpus.cache:
        warnings.warn(outcome.corpus.cache.warning, stacklevel=2)
    return Report._of(outcome)


def run_plan(dataset: Dataset, plan: Plan, jobs: int, dask: str | None, cache: Path | None) -> Outcome:
    plan = replace(plan, by=[column_name(column) for column in plan.by])
    for column in plan.by:
        dataset._listing.check_column(column)
    with workers(jobs or 1, dask):
        return run_benchmark(dataset._cached_corpus(cache), plan)
