"""Who the matcher's model learns from, and when it must be fitted again."""

from itertools import islice

from biometric.gallery.storage import scorer_records, search_records, template_blocks
from biometric.gallery.storage.record_store import RecordStore
from biometric.gallery.storage.records import new_version
from biometric.matching.training_set import COHORT_SIZE


def invalidate(records: RecordStore) -> None:
    scorer_records.remove_all(records)
    search_records.remove_all(records)
    records.state.cohort_version = new_version()


def admit(records: RecordStore, subject: str) -> None:
    """After a person's template has changed. A newcomer leaves the models of those before them valid."""
    state = records.state
    if subject in state.cohort or subject in state.background or records.matcher().closed_set:
        invalidate(records)
    if subject not in state.cohort and len(state.cohort) < COHORT_SIZE:
        state.cohort.append(subject)


def forget(records: RecordStore, subject: str) -> None:
    """After erasing a person or a session: nothing that was derived from it may stay."""
    search_records.forget(records, subject)
    records.state.erasure_version = new_version()
    records.request_vacuum()


def dismiss(records: RecordStore, subject: str) -> None:
    """After a deletion."""
    state = records.state
    if subject in state.cohort:
        state.cohort = _without(records, subject)
    elif subject not in state.background and not records.matcher().closed_set:
        return
    state.background = [name for name in state.background if name != subject]
    invalidate(records)


def _without(records: RecordStore, subject: str) -> list[str]:
    """The next person in line takes the place."""
    cohort = records.state.cohort
    if subject not in cohort:
        return cohort
    waiting = (name for name in template_blocks.names(records) if name not in cohort)
    return [*(name for name in cohort if name != subject), *islice(waiting, 1)]


def size(records: RecordStore) -> int:
    return len({*records.state.background, *records.state.cohort})


def members(records: RecordStore, everyone: bool = False) -> list[str]:
    state = records.state
    if everyone:
        return list(dict.fromkeys([*state.background, *(person.subject for person in records.people())]))
    return list(dict.fromkeys(state.background + state.cohort))[:COHORT_SIZE]
