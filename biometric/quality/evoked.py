"""The gate for evoked responses."""

from collections.abc import Iterator
from dataclasses import replace

from biometric.preprocessing.channels import MOST_CLIPPED, clipped_share, is_flat
from biometric.preprocessing.responses import matched_traces
from biometric.quality import measures
from biometric.quality.artefacts import find_artefacts
from biometric.quality.checks import check_each, shortfalls
from biometric.quality.gate import Gate, Measures, Quality
from biometric.quality.presence import has_response, least_agreement
from biometric.readers.parsing.units import unit_doubt
from biometric.support.hints import option
from biometric.values.conformed import ConformedResponses
from biometric.values.faults import Finding

# The default limits are just past what noise reaches, so that weak responders still get in.
_STRICT_AGREEMENT = 0.6
_MOST_FLATNESS = 0.7
_PNR_OVER_WHITE = 1.4
"""White noise's pnr depends on F0, so the default limit is a multiple of it."""


def assess(conformed: ConformedResponses, gate: Gate, as_probe: bool = False) -> Quality:
    """Of a probe, the default preset asks only that a response is there, since the matcher weighs its noise."""
    values: dict[str, dict[str, float | None]] = {}
    for batch in conformed.batches():
        values |= zip(batch.stimuli, measures.measure(batch.traces, conformed.protocol.rate_hz, batch.f0_hz))
    checks = check_each(values, _limits(gate, conformed, values), gate.rule)
    if not (findings := list(_flat_or_clipped(conformed))):
        findings += (artefacts := find_artefacts(conformed))
        if as_probe and gate.preset == "default" and shortfalls(checks, values) and has_response(conformed):
            checks = check_each(values, gate.limits, gate.rule)
        for measure, reason in shortfalls(checks, values).items():
            # A burst flattens the spectrum too, and more sweeps would not mend that.
            if not artefacts or measure not in ("pnr", "flatness"):
                findings.append(Finding("noisy", reason))
    return Quality.of(findings, values, checks, conformed.interference.corrections if conformed.interference else ())


def caveats(quality: Quality) -> tuple[str, ...]:
    if all(own["pcc_time"] is None and own["pnr"] is None for own in quality.stimuli.values()):
        return (_cannot_judge(),)
    return ()


def _limits(gate: Gate, conformed: ConformedResponses, values: Measures) -> dict[str, float]:
    """Repeatability judges any response. The spectrum's shape judges a tonal one, or stands in for repeatability."""
    protocol = conformed.protocol
    limits = {"pcc_time": least_agreement(protocol.duration_ms, 1 if gate.rule == "any" else len(values))}
    white = [measures.white_noise_pnr(protocol.rate_hz, f0_hz) for f0_hz in protocol.f0_hz if f0_hz]
    if gate.preset == "strict":
        limits["pcc_time"] = max(limits["pcc_time"], _STRICT_AGREEMENT)
    if (white and gate.preset == "default") or all(own["pcc_time"] is None for own in values.values()):
        limits["flatness"] = _MOST_FLATNESS
        if white:
            limits["pnr"] = _PNR_OVER_WHITE * sum(white) / len(white)
    return limits | dict(gate.limits)


def _flat_or_clipped(conformed: ConformedResponses) -> Iterator[Finding]:
    """Judged on the samples as recorded, since resampling would round off a clipped peak."""
    responses = {name.casefold(): response for name, response in conformed.session.responses.items()}
    recorded = {}
    for name in conformed.traces:
        recorded[name] = matched_traces(responses[name.casefold()], conformed.protocol)
    for batch in replace(conformed, traces=recorded, interference=None).batches():
        flat, clipped = is_flat(batch.traces).max((0, 2)), clipped_share(batch.traces).max((0, 2))
        for name, is_line, share in zip(batch.stimuli, flat, clipped):
            if is_line:
                reason = f"Stimulus {name} is a flat line. Check the electrodes, the amplifier and the export."
                if doubt := unit_doubt(recorded[name]):
                    reason = f"Stimulus {name} is almost a flat line: it {doubt}"
                yield Finding("flat", reason)
            elif share > MOST_CLIPPED:
                yield Finding(
                    "clipped",
                    f"Stimulus {name} is clipped: {share:.0%} of its samples sit at an extreme, "
                    f"and the limit is {MOST_CLIPPED:.0%}. Lower the amplifier's gain.",
                )


def _cannot_judge() -> str:
    return (
        "With one sub-average and no F0, the gate cannot tell a response from coloured noise. "
        f"Export two sub-averages or, if the stimulus has an F0, give it with {option('f0')}."
    )
