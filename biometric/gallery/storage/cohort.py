"""Who the matcher's model learns from, and when it must be fitted again."""

from itertools import islice

from biometric.gallery.storage import search_records, template_blocks
from biometric.gallery.storage.record_store import GALLERY, RecordStore
from biometric.gallery.storage.records import new_version
from biometric.matching.training_set import COHORT_SIZE

SCORER_KIND = "judge"


def invalidate(records: RecordStore) -> None:
    records.store.remove(GALLERY, SCORER_KIND)
    search_records.remove_all(records)
    records.state.cohort_version = new_version()


def admit(records: RecordStore, subject: str) -> None:
    """After an enrolment. Once the cohort is full, a new person changes no model."""
    cohort = records.state.cohort
    if subject not in cohort and len(cohort) < COHORT_SIZE:
        cohort.append(subject)
    if subject in cohort or subject in records.state.background or records.matcher().closed_set:
        invalidate(records)


def forget(records: RecordStore, subject: str) -> None:
    """After erasing a person or a session: nothing that was derived from it may stay."""
    search_records.forget(records, subject)
    records.state.erasure_version = new_version()
    records.needs_scrub = True


def dismiss(records: RecordStore, subject: str) -> None:
    """After a deletion. The next person in line takes the place."""
    state = records.state
    if subject in state.cohort:
        state.cohort.remove(subject)
        if state.people > len(state.cohort):
            waiting = (name for name in template_blocks.names(records) if name not in state.cohort)
            state.cohort += islice(waiting, 1)
    elif subject not in state.background and not records.matcher().closed_set:
        return
    state.background = [name for name in state.background if name != subject]
    invalidate(records)


def size(records: RecordStore) -> int:
    return len({*records.state.background, *records.state.cohort})


def members(records: RecordStore, everyone: bool = False) -> list[str]:
    state = records.state
    if everyone:
        return list(dict.fromkeys([*state.background, *(person.subject for person in records.people())]))
    return list(dict.fromkeys(state.background + state.cohort))[:COHORT_SIZE]
