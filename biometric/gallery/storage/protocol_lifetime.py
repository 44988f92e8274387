"""A gallery takes its protocol from its first session, and keeps it for as long as it holds one."""

from biometric.gallery.storage import cohort, template_blocks
from biometric.gallery.storage.record_store import RecordStore
from biometric.matching.catalogue import DEFAULT
from biometric.modalities import AnyModality
from biometric.support.hints import command

_EARLIER_DEFAULTS = ("likelihood", "eeg-covariance", "eeg-spectral")
"""What "default" became in formats 1 and 2, which do not say whether the user named the matcher."""


def adopt(records: RecordStore, modality: AnyModality) -> list[str]:
    """Fixes the protocol if the gallery has none, and then gives a warning that says so."""
    state = records.state
    if state.protocol:
        return []
    state.protocol = modality.protocol
    state.given_matcher, state.matcher = state.matcher, modality.matcher_name(state.matcher)
    state.built_by = template_blocks.builder(records)
    return [
        f"This fixed the gallery's protocol: {state.protocol}. Later sessions must fit it. "
        f"To undo that, erase everyone with {command('delete')}."
    ]


def forget_if_empty(records: RecordStore) -> None:
    """Undoes `adopt`. What the user set stays."""
    state = records.state
    if state.protocol is None or state.people > 0 or state.background or any(records.scan(kind="person")):
        return
    state.matcher = state.given_matcher or (DEFAULT if state.matcher in _EARLIER_DEFAULTS else state.matcher)
    state.protocol = None
    # These also tell other processes to drop the templates and scorers that they keep in memory.
    template_blocks.rebuild(records)
    cohort.invalidate(records)
