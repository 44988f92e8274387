"""A gallery's matcher, false match rate and gate."""

from dataclasses import replace
from typing import Any

from biometric.gallery import audit, cohort, roster
from biometric.gallery.vault import Vault
from biometric.matching.calibration import check_fmr
from biometric.matching.catalogue import check_name, resolve


def describe(vault: Vault) -> dict[str, Any]:
    state = vault.state
    return {
        "matcher": state.matcher,
        "fmr": state.fmr,
        "quality": state.gate.preset,
        "quality_rule": state.gate.rule,
        "quality_limits": dict(state.gate.limits),
        "protocol": str(state.protocol) if state.protocol else None,
        "given_stimuli": list(state.spec.stimuli),
        "given_f0_hz": state.spec.f0_hz,
        "people": state.people,
        "background": len(state.background),
        "background_subjects": list(state.background),
        "recovery": state.recovery,
    }


def change(vault: Vault, matcher: str | None, fmr: float | None, gate: dict[str, Any]) -> None:
    """None keeps a setting."""
    state = vault.state
    matcher = check_name(matcher or state.matcher)
    state.matcher = resolve(matcher, state.protocol) if state.protocol else matcher
    state.fmr = state.fmr if fmr is None else check_fmr(fmr)
    state.gate = replace(state.gate, **{name: value for name, value in gate.items() if value is not None})
    refresh(vault)
    audit.record(vault, "configure", matcher=state.matcher, fmr=state.fmr, quality=state.gate.preset)


def refresh(vault: Vault) -> None:
    """Rebuilds the caches if another matcher, or another revision of it, made them."""
    if vault.state.protocol and vault.state.built_by != roster.signature(vault):
        roster.rebuild(vault)
        cohort.invalidate(vault)
