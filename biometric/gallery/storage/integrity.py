"""Authenticates every record, works out which should be there, and drops what nobody can read."""

from dataclasses import dataclass, field
from typing import NamedTuple

from biometric.gallery.storage import audit_log, codec, template_blocks
from biometric.gallery.storage.errors import translated
from biometric.gallery.storage.record_store import GALLERY, STATE_COPIES, RecordStore
from biometric.gallery.storage.records import Person
from biometric.support.errors import DamagedError
from biometric.support.progress import track
from templates_db import Record

_IRREPLACEABLE = ("person", "session")


class Place(NamedTuple):
    subject: str
    kind: str
    number: int


@dataclass
class Survey:
    intact: set[Place] = field(default_factory=set)
    damaged: list[Record] = field(default_factory=list)
    expected: set[Place] = field(default_factory=set)
    unsearchable: set[str] = field(default_factory=set)
    """People whom the template blocks should have and do not."""
    problems: list[str] = field(default_factory=list)

    @property
    def lost(self) -> set[Place]:
        return self.expected - self.intact

    @property
    def people(self) -> set[str]:
        return {place.subject for place in self.expected if place.kind == "person"}


def survey(records: RecordStore) -> Survey:
    found, state, listed = Survey(), records.state, set()
    found.expected |= {Place(GALLERY, "state", copy) for copy in STATE_COPIES}
    found.expected |= {Place(GALLERY, "log", number) for number in range(state.log_start, state.log_length)}
    found.expected |= {Place(GALLERY, template_blocks.KIND, n) for n in range(template_blocks.count_blocks(records))}
    found.expected |= {Place(name, "background", 0) for name in state.background}
    found.expected |= {Place(name, "person", 0) for name in state.cohort}
    try:
        with translated():
            found.problems += records.store.faults(recovery=state.recovery)
            for record in track(records.store.scan(), "Checking records"):
                if record.data is None:
                    found.damaged.append(record)
                    continue
                found.intact.add(Place(record.subject, record.kind, record.number))
                if record.kind == template_blocks.KIND:
                    listed |= set(codec.unpack(record.data)[0]["names"])
                found.expected |= _implied(record, record.data)
    except DamagedError as error:
        found.problems.append(str(error))
    found.expected |= {Place(name, "person", 0) for name in listed}
    if len(found.people) != state.people:
        found.problems.append(f"The gallery counts {state.people} people, and has traces of {len(found.people)}.")
    if not any(place.kind == template_blocks.KIND for place in found.lost):
        found.unsearchable = found.people - listed
    return found


def damaged_places(records: RecordStore, found: Survey) -> set[tuple[str | None, str, int]]:
    """A damaged record hides its subject, which is None unless another record names them."""
    names = {records.store.owner(place.subject): place.subject for place in found.expected | found.intact}
    return {(names.get(record.owner), record.kind, record.number) for record in found.damaged}


def clear_damage(records: RecordStore, found: Survey) -> None:
    """A person's own damaged records stay, for the user to judge."""
    store, state = records.store, records.state
    kept = {(store.owner(name), kind, number) for name, kind, number in found.expected if kind in _IRREPLACEABLE}
    for record in found.damaged:
        if (record.owner, record.kind, record.number) not in kept:
            store.discard(record)
    for name, kind, number in found.lost:
        if kind == "log":
            audit_log.mark_lost(records, number)
        elif kind == "fingerprint":
            store.put(name, kind, number, b"")
        elif kind == "background":
            state.background.remove(name)
    state.people = len(found.people)
    state.recovery = "recovery" in store.slot_names()


def _implied(record: Record, data: bytes) -> set[Place]:
    """The other records that this one shows to exist."""
    name = record.subject
    if record.kind in ("session", "fingerprint"):
        return {Place(name, "person", 0)}
    if record.kind != "person":
        return set()
    person = Person.from_json(codec.unpack(data)[0])
    sessions = {Place(name, "session", session["number"]) for session in person.sessions}
    signatures = {Place(name, "fingerprint", number) for number in range(person.replay_signatures)}
    return {Place(name, "person", 0)} | sessions | signatures
