"""A gallery's matcher, false match rate and gate."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from biometric.gallery.storage import audit_log, cohort, protocol_lifetime, template_blocks
from biometric.gallery.storage.repository import Repository
from biometric.matching.calibration import TOO_SMALL, check_fmr, people_needed, too_small
from biometric.matching.catalogue import check_name
from biometric.matching.scorer import FEWEST_TO_CALIBRATE
from biometric.stimuli.vowels import DURATION_MS
from biometric.support.errors import DamagedError
from biometric.values.session import Session


def describe(repository: Repository) -> dict[str, Any]:
    state = repository.state
    return {
        "matcher": state.matcher,
        "fmr": state.fmr,
        "quality": state.gate.preset,
        "quality_rule": state.gate.rule,
        "quality_limits": dict(state.gate.limits),
        "require_challenge": state.require_challenge,
        "adapt": state.adapt,
        "protocol": str(state.protocol) if state.protocol else None,
        "given_stimuli": list(state.spec.stimuli),
        "given_f0_hz": state.spec.f0_hz,
        "sound_levels": state.spec.levels,
        "sound_duration_ms": state.spec.duration_ms or DURATION_MS,
        "people": state.people,
        "background": len(state.background),
        "background_subjects": list(state.background),
        "recovery": state.recovery,
        "warnings": cautions(repository),
    }


def cautions(repository: Repository) -> list[str]:
    state = repository.state
    people = max(cohort.size(repository), state.people)
    if people < FEWEST_TO_CALIBRATE:
        return [
            f"Decisions need {FEWEST_TO_CALIBRATE} people. Under {people_needed(state.fmr)}, a gallery is {TOO_SMALL} "
            f"its false match rate of {100 * state.fmr:.2g}%, and the threshold is extrapolated."
        ]
    return [caution] if (caution := too_small(people, state.fmr)) else []


def change(
    repository: Repository,
    matcher: str | None,
    fmr: float | None,
    gate: dict[str, Any],
    switches: dict[str, bool | None],
) -> None:
    """None keeps a setting."""
    state = repository.state
    state.given_matcher = matcher or state.given_matcher
    matcher = check_name(matcher or state.matcher)
    state.matcher = repository.modality.matcher_name(matcher) if state.protocol else matcher
    state.fmr = state.fmr if fmr is None else check_fmr(fmr)
    state.gate = replace(state.gate, **{name: value for name, value in gate.items() if value is not None})
    if switches["require_challenge"]:
        state.requirements.vowels()  # It raises for a gallery that has no sounds to draw one from.
    for name, value in switches.items():
        if value is not None:
            setattr(state, name, bool(value))
    refresh(repository)
    logged = {"matcher": state.matcher, "fmr": state.fmr, "quality": state.gate.preset}
    audit_log.append(repository, "configure", **logged, require_challenge=state.require_challenge, adapt=state.adapt)


def refresh(repository: Repository) -> None:
    """Rebuilds the caches if another matcher, or another revision of it, made them."""
    # Earlier releases kept the protocol when they erased the last person.
    protocol_lifetime.forget_if_empty(repository)
    if _lacks_band(repository):
        _infer_band(repository)
    if _has_other_builder(repository):
        template_blocks.rebuild(repository)
        cohort.invalidate(repository)


def is_stale(repository: Repository) -> bool:
    """Whether a writing transaction must first bring the gallery up to date."""
    return not repository.state.name_key or _lacks_band(repository) or _has_other_builder(repository)


def _lacks_band(repository: Repository) -> bool:
    return bool(repository.state.protocol) and not repository.modality.is_band_known


def _infer_band(repository: Repository) -> None:
    """Galleries of formats 1 and 2 do not say whether their sessions were high-passed, so the sessions are asked."""

    def sessions() -> Iterator[Session]:
        for name in cohort.members(repository):
            with suppress(DamagedError):
                yield repository.cohort_sessions(name)[0].session

    repository.state.protocol = repository.modality.with_band_of(sessions()).protocol


def _has_other_builder(repository: Repository) -> bool:
    return repository.state.built_by != template_blocks.builder(repository)
