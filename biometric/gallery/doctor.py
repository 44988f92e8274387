"""Authenticates every record, works out which should be there, and repairs what can be made again."""

from dataclasses import dataclass, field

from biometric.errors import DamagedError
from biometric.gallery import audit, codec, cohort, roster
from biometric.gallery.records import Person
from biometric.gallery.results import Checkup
from biometric.gallery.vault import GALLERY, STATE_COPIES, Vault, translated
from biometric.progress import track
from templates_db import Record

Place = tuple[str, str, int]
_PRECIOUS = ("person", "session")


@dataclass
class _Survey:
    intact: set[Place] = field(default_factory=set)
    damaged: list[Record] = field(default_factory=list)
    expected: set[Place] = field(default_factory=set)
    unlisted: set[str] = field(default_factory=set)
    """People whom the roster should have and does not."""
    problems: list[str] = field(default_factory=list)


def examine(vault: Vault) -> Checkup:
    survey = _survey(vault)
    names = {vault.store.owner(name): name for name, _, _ in survey.expected | survey.intact}
    changed = {(names.get(r.owner), r.kind, r.number) for r in survey.damaged}
    found = [(*place, "fails authentication") for place in changed]
    found += [(*place, "is missing") for place in survey.expected - survey.intact - changed]
    problems = [*survey.problems, *sorted(_describe(*finding) for finding in found)]
    problems += [f"{name} cannot be found by a search." for name in sorted(survey.unlisted)]
    if not any(kind == "log" for _, kind, _, _ in found) and not survey.problems:
        problems += audit.read(vault).problems
    affected = sorted({name for name, _, _, _ in found if name} | survey.unlisted)
    return Checkup(len(survey.intact) + len(survey.damaged), tuple(problems), tuple(affected))


def repair(vault: Vault) -> None:
    """Rebuilds caches and drops what nobody can read. A person's own damaged records stay, for the user to judge."""
    survey, state = _survey(vault), vault.state
    precious = {(vault.store.owner(name), kind, number) for name, kind, number in survey.expected if kind in _PRECIOUS}
    for record in survey.damaged:
        if (record.owner, record.kind, record.number) not in precious:
            vault.store.discard(record)
    for name, kind, number in survey.expected - survey.intact:
        if kind == "log":
            audit.mark_lost(vault, number)
        elif kind == "fingerprint":
            vault.store.put(name, kind, number, b"")
        elif kind == "background":
            state.background.remove(name)
    state.people = sum(kind == "person" for _, kind, _ in survey.expected)
    state.recovery = "recovery" in vault.store.slot_names()
    if state.protocol:
        roster.rebuild(vault)
    cohort.invalidate(vault)
    audit.record(vault, "repair", records=len(survey.damaged), missing=len(survey.expected - survey.intact))


def _survey(vault: Vault) -> _Survey:
    survey, state, listed = _Survey(), vault.state, set()
    survey.expected |= {(GALLERY, "state", copy) for copy in STATE_COPIES}
    survey.expected |= {(GALLERY, "log", number) for number in range(state.log_length)}
    survey.expected |= {(GALLERY, "roster", number) for number in range(roster.count_blocks(vault))}
    survey.expected |= {(name, "background", 0) for name in state.background}
    survey.expected |= {(name, "person", 0) for name in state.cohort}
    try:
        with translated():
            survey.problems += vault.store.faults(recovery=state.recovery)
            for record in track(vault.store.scan(), "Checking records"):
                if record.data is None:
                    survey.damaged.append(record)
                    continue
                survey.intact.add((record.subject, record.kind, record.number))
                if record.kind == "roster":
                    listed |= set(codec.unpack(record.data)[0]["names"])
                survey.expected |= _implied(record, record.data)
    except DamagedError as error:
        survey.problems.append(str(error))
    survey.expected |= {(name, "person", 0) for name in listed}
    people = {name for name, kind, _ in survey.expected if kind == "person"}
    if len(people) != state.people:
        survey.problems.append(f"The gallery counts {state.people} people, and has traces of {len(people)}.")
    if all(place in survey.intact for place in survey.expected if place[1] == "roster"):
        survey.unlisted = people - listed
    return survey


def _implied(record: Record, data: bytes) -> set[Place]:
    """The other records that this one shows to exist."""
    name = record.subject
    if record.kind != "person":
        return {(name, "person", 0)} if record.kind in ("session", "fingerprint") else set()
    person = Person.from_json(codec.unpack(data)[0])
    sessions = {(name, "session", session["number"]) for session in person.sessions}
    return {(name, "person", 0)} | sessions | {(name, "fingerprint", n) for n in range(person.fingerprints)}


def _describe(name: str | None, kind: str, number: int, state: str) -> str:
    whose = "an unknown owner" if name is None else name or "the gallery"
    return f"The {kind[:20]} record {number} of {whose} {state}."
