"""Decides whether a session is good enough, and says why not."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from biometric.errors import BiometricError, check_choice
from biometric.preprocessing.channels import MOST_CLIPPED, clipped_share, is_flat
from biometric.preprocessing.conform import channel_order
from biometric.protocol import EEG, Protocol, Signals
from biometric.quality import eeg, measures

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
PRESETS: dict[str, dict[str, float]] = {
    # Just past what noise reaches, so that weak responders still get in. docs/quality.md has the reasons.
    "default": {"pcc_time": 0.25, "flatness": 0.7},
    "strict": {"pcc_time": 0.6},
}
# White noise's pnr depends on F0, so the default limit is a multiple of it.
_PNR_OVER_WHITE = 1.4
_EEG_PRESETS: dict[str, dict[str, float]] = {
    "default": {"clean_s": 15, "mains": 5, "tilt": 1.5},
    "strict": {"clean_s": 60, "mains": 1, "tilt": 3},
}
_BLIND = (
    "With one sub-average and no F0, the gate cannot tell a response from coloured noise. "
    "Export two sub-averages or, if the stimulus has an F0, give it with --f0."
)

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


@dataclass(frozen=True)
class Quality:
    """The gate's verdict, true if it passed, with each stimulus's measures (None where unavailable)."""

    passed: bool
    reasons: tuple[str, ...]
    stimuli: Measures

    def __bool__(self) -> bool:
        return self.passed


def assess(signals: Signals, protocol: Protocol, gate: Gate) -> Quality:
    if protocol.recordings:
        found = {EEG: dict.fromkeys(measures.NAMES) | eeg.measure(signals, protocol)}
        shortfalls = _shortfalls(found, _EEG_PRESETS[gate.preset] | dict(gate.limits), gate.rule)
        causes = tuple(eeg.faults(signals, protocol)) or tuple(shortfalls)
        return Quality(not causes, causes, found)
    protocol = protocol.only(list(signals.traces))
    values = {
        name: measured
        for names, f0_hz, batch in signals.batches(protocol)
        for name, measured in zip(names, measures.measure(batch, protocol.rate_hz, f0_hz))
    }
    reasons = tuple(_faults(signals, protocol)) or tuple(
        _shortfalls(values, _limits(gate, protocol, values), gate.rule)
    )
    return Quality(not reasons, reasons, values)


def summary(verdict: Quality, signals: Signals, protocol: Protocol) -> dict[str, Any]:
    """As the command line and the service give it."""
    notes = signals.session.notes + signals.notes + caveats(verdict, protocol)
    return asdict(verdict) | {"f0_hz": protocol.shared_f0_hz, "protocol": asdict(protocol), "warnings": notes}


def caveats(verdict: Quality, protocol: Protocol) -> tuple[str, ...]:
    blind = all(own["pcc_time"] is None and own["pnr"] is None for own in verdict.stimuli.values())
    return (_BLIND,) * (blind and not protocol.recordings)


def combine(values: Sequence[float], measure: str, rule: str) -> float:
    """The one value that a rule holds against the limit: the mean, the worst stimulus's or the best one's."""
    ranked = sorted(values, reverse=measure in LOWER_IS_BETTER)
    return {"mean": sum(values) / len(values), "all": ranked[0], "any": ranked[-1]}[rule]


def _limits(gate: Gate, protocol: Protocol, values: Measures) -> dict[str, float]:
    limits = dict(PRESETS[gate.preset])
    # With one sub-average the strict preset has nothing to measure, and must not then pass everything.
    if gate.preset == "default" or all(measured["pcc_time"] is None for measured in values.values()):
        limits = PRESETS["default"] | limits
        if white := [measures.white_noise_pnr(protocol.rate_hz, f0_hz) for f0_hz in protocol.f0_hz if f0_hz]:
            limits["pnr"] = _PNR_OVER_WHITE * sum(white) / len(white)
    return limits | dict(gate.limits)


def _shortfalls(values: Measures, limits: Mapping[str, float], rule: str) -> Iterator[str]:
    for measure, limit in limits.items():
        taken = {name: value for name, measured in values.items() if (value := measured.get(measure)) is not None}
        if not taken:
            continue
        sign, side = (-1, "over") if measure in LOWER_IS_BETTER else (1, "under")
        value = combine(list(taken.values()), measure, rule)
        if not sign * value >= sign * limit:
            failing = ", ".join(f"{name} {v:.2f}" for name, v in taken.items() if sign * v < sign * limit)
            which = {"mean": "Mean", "all": "The worst", "any": "The best"}[rule]
            shortfall = f"{measure} is {value:.2f}, {abs(value - limit):.2f} {side} the limit of {limit:.2f}"
            shortfall = f"{which} {shortfall} (failing stimuli: {failing})" if EEG not in values else shortfall
            yield f"{shortfall}. {ADVICE[measure]}"


def _faults(signals: Signals, protocol: Protocol) -> Iterator[str]:
    """Judged on the samples as recorded, since resampling would round off a clipped peak."""
    responses = signals.session.responses
    recorded = {n: r.data[:, channel_order(r.channels, protocol.channels, r.source)] for n, r in responses.items()}
    for names, _, batch in Signals(recorded, signals.session).batches():
        for name, flat, share in zip(names, is_flat(batch).max((0, 2)), clipped_share(batch).max((0, 2))):
            if flat:
                yield f"Stimulus {name} is a flat line. Check the electrodes, the amplifier and the export."
            elif share > MOST_CLIPPED:
                yield (
                    f"Stimulus {name} is clipped: {share:.0%} of its samples sit at an extreme, "
                    f"and the limit is {MOST_CLIPPED:.0%}. Lower the amplifier's gain."
                )
