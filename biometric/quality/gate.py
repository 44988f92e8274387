"""The gate's settings and verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from biometric.quality.advice import WORDING
from biometric.support.display import Shown
from biometric.support.errors import BiometricError, check_choice
from biometric.values.faults import Correction, Finding, Screening

PRESETS = ("default", "strict")
RULES = ("mean", "all", "any")
LOWER_IS_BETTER = ("flatness", "mains")
_FAULTS_BESIDE_A_RESPONSE = {"atypical", "reflex", "stimulus-artefact"}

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
            check_choice("quality measure", name, WORDING)
            if not np.isfinite(limit):
                raise BiometricError(f"The limit for {name} is {limit}.", "give a number.")


@dataclass(frozen=True)
class Check:
    """One measure beside its limit."""

    measure: str
    label: str
    """The measure in words."""
    value: float | None
    """The stimuli's values, combined by `rule`. None if the measure could not be taken."""
    rule: str
    limit: float | None
    requirement: str
    """The limit in words, such as "at least 0.25"."""
    passed: bool | None
    """None if there is no value or no limit."""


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
    checks: tuple[Check, ...] = ()
    """Each measure in words, beside its limit."""

    _brief = ("passed", "codes")
    _detail = ("reasons", "corrections", "warnings")

    @classmethod
    def of(
        cls,
        findings: Sequence[Finding],
        stimuli: Measures,
        checks: Sequence[Check],
        corrections: Sequence[Correction] = (),
    ) -> Self:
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
            checks=tuple(checks),
        )

    def screened(self, screening: Screening) -> Self:
        """With what the cohort shows of a session that passed."""
        if not self.passed:
            return self
        found = self.of(screening.findings, self.stimuli, self.checks, self.corrections + screening.corrections)
        return replace(found, is_unusual=screening.is_unusual, warnings=self.warnings)

    @property
    def may_be_scored(self) -> bool:
        """A response is there, whatever else is. Such a fault raises a score only if the template shares it."""
        return set(self.codes) <= _FAULTS_BESIDE_A_RESPONSE

    def __bool__(self) -> bool:
        return self.passed


def combine(values: Sequence[float], measure: str, rule: str) -> float:
    """The one value that a rule holds against the limit: the mean, the worst stimulus's or the best one's."""
    ranked = sorted(values, reverse=measure in LOWER_IS_BETTER)
    return {"mean": sum(values) / len(values), "all": ranked[0], "any": ranked[-1]}[rule]
