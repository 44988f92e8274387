"""The gate's settings and verdict, and the holding of measures against limits."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from biometric.display import Shown
from biometric.errors import BiometricError, check_choice
from biometric.faults import Correction, Finding, Screening

PRESETS = ("default", "strict")
RULES = ("mean", "all", "any")
LOWER_IS_BETTER = ("flatness", "mains")
ADVICE = {
    "pcc_time": "The sub-averages disagree: check electrode impedances, let the person relax, record more sweeps.",
    "pcc_spectrum": "The sub-averages' spectra disagree: look for muscle or mains noise, and record more sweeps.",
    "pnr": "The harmonics barely rise over the noise: check the earphone, the level and F0, and record more sweeps.",
    "flatness": "The spectrum is as flat as noise: check that the stimulus played and the electrodes are connected.",
    "clean_s": "Too little of the EEG is free of artefacts: let the person sit still, and record for longer.",
    "mains": "Mains hum swamps the EEG: check the ground and reference electrodes, and move power cables away.",
    "tilt": "The spectrum is as level as noise: check that the electrodes touch the scalp, and relax the jaw.",
}

Measures = Mapping[str, Mapping[str, float | None]]


@dataclass(frozen=True)
class Gate:
    """A preset, limits that replace or add to the preset's, and the rule that combines the stimuli."""

    preset: str = "default"
    rule: str = "mean"
    limits: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_choice("quality preset", self.preset, PRESETS)
        check_choice("quality rule", self.rule, RULES)
        for name, limit in self.limits.items():
            check_choice("quality measure", name, ADVICE)
            if not np.isfinite(limit):
                raise BiometricError(f"The limit for {name} is {limit}.", "give a number.")


@dataclass(frozen=True, repr=False)
class Quality(Shown):
    """The gate's verdict, true if it passed, with each stimulus's measures (None where unavailable)."""

    passed: bool
    reasons: tuple[str, ...]
    stimuli: Measures
    codes: tuple[str, ...] = ()
    corrections: tuple[Correction, ...] = ()
    spans_ms: tuple[tuple[float, float], ...] = ()
    """Where in the waveforms a fault shows."""
    may_be_personal: bool = False
    """All that refuses the session may be the person's own trait, and not the set-up's."""
    is_unusual: bool = False
    """It is past the limit of what is typical of people, or near it."""
    warnings: tuple[str, ...] = ()
    is_doubtful: bool = False
    """It is atypical, but by so little that noise may be the cause."""

    _brief = ("passed", "codes")
    _detail = ("reasons", "corrections", "warnings")

    @classmethod
    def of(cls, findings: Sequence[Finding], stimuli: Measures, corrections: Sequence[Correction] = ()) -> Self:
        may_be_personal = bool(findings) and all(finding.may_be_personal for finding in findings)
        return cls(
            passed=not findings,
            reasons=tuple(finding.reason for finding in findings),
            stimuli=stimuli,
            codes=tuple(finding.code for finding in findings),
            corrections=tuple(corrections),
            spans_ms=tuple(finding.span_ms for finding in findings if finding.span_ms),
            may_be_personal=may_be_personal,
            is_unusual=may_be_personal,
        )

    def screened(self, screening: Screening) -> Self:
        """With what the cohort shows of a session that passed."""
        if not self.passed:
            return self
        found = self.of(screening.findings, self.stimuli, self.corrections + screening.corrections)
        return replace(
            found, is_unusual=screening.is_unusual, is_doubtful=screening.is_doubtful, warnings=self.warnings
        )

    def __bool__(self) -> bool:
        return self.passed


@dataclass(frozen=True)
class Shortfall:
    """A measure that misses its limit. `failing` has the stimuli that miss it on their own."""

    measure: str
    value: float
    limit: float
    failing: Mapping[str, float]

    def __str__(self) -> str:
        return f"{self._gap()}. {ADVICE[self.measure]}"

    def among_stimuli(self, rule: str) -> str:
        which = {"mean": "Mean", "all": "The worst", "any": "The best"}[rule]
        failing = ", ".join(f"{name} {value:.2f}" for name, value in self.failing.items())
        return f"{which} {self._gap()} (failing stimuli: {failing}). {ADVICE[self.measure]}"

    def _gap(self) -> str:
        side = "over" if self.measure in LOWER_IS_BETTER else "under"
        gap = abs(self.value - self.limit)
        return f"{self.measure} is {self.value:.2f}, {gap:.2f} {side} the limit of {self.limit:.2f}"


def combine(values: Sequence[float], measure: str, rule: str) -> float:
    """The one value that a rule holds against the limit: the mean, the worst stimulus's or the best one's."""
    ranked = sorted(values, reverse=measure in LOWER_IS_BETTER)
    return {"mean": sum(values) / len(values), "all": ranked[0], "any": ranked[-1]}[rule]


def shortfalls(values: Measures, limits: Mapping[str, float], rule: str) -> Iterator[Shortfall]:
    """A measure that could not be taken has none."""
    for measure, limit in limits.items():
        taken = {name: value for name, measured in values.items() if (value := measured.get(measure)) is not None}
        if taken and not _reaches(combined := combine(list(taken.values()), measure, rule), measure, limit):
            failing = {name: own for name, own in taken.items() if not _reaches(own, measure, limit)}
            yield Shortfall(measure, combined, limit, failing)


def _reaches(value: float, measure: str, limit: float) -> bool:
    return value <= limit if measure in LOWER_IS_BETTER else value >= limit
