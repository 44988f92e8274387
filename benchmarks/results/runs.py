"""Benchmark runs that several tables share."""

from pathlib import Path
from typing import Any

import biometric

Figures = dict[str, Any]

_TASKS = {"muse-erp": "visual-p300"}
"""Names in different tasks may be one person, so only one task is used."""


class Runs:
    """Reads each data set once, and makes each run once."""

    def __init__(self, folder: Path, cache: Path) -> None:
        self._folder, self._cache = folder, cache
        self._datasets: dict[str, biometric.Dataset] = {}
        self._summaries: dict[object, Figures] = {}

    def dataset(self, name: str) -> biometric.Dataset:
        if name not in self._datasets:
            self._datasets[name] = biometric.read_dataset(self._folder / name, task=_TASKS.get(name))
        return self._datasets[name]

    def summary(self, dataset: str, *matchers: str, **options: Any) -> Figures:
        """The JSON of `biometric benchmark`. With no matcher, every quick one runs."""
        key = (dataset, matchers, frozenset(options.items()))
        if key not in self._summaries:
            report = biometric.benchmark(self.dataset(dataset), matchers, cache=self._cache, **options)
            self._summaries[key] = report.summary
        return self._summaries[key]

    def results(self, dataset: str, *matchers: str, **options: Any) -> list[Figures]:
        """The figures of each matcher."""
        return list(self.summary(dataset, *matchers, **options)["results"])
