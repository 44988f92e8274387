"""Everyone's templates, in blocks, so that a search decrypts a few large records and not one for each person."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache

import numpy as np

from biometric.gallery.storage import codec
from biometric.gallery.storage.record_store import GALLERY, RecordStore
from biometric.gallery.storage.records import Person, new_version
from biometric.support.errors import DamagedError
from biometric.support.progress import track
from biometric.values.session import Array

KIND = "roster"
BLOCK_SLOTS = 64
_CHANGES_KEPT = 32

TemplateBlock = dict[int, tuple[str, Array]]
"""For each slot, a name and a template."""


def build_template(records: RecordStore, person: Person) -> Array:
    matcher = records.matcher()
    return matcher.template([matcher.extract(own) for own in records.template_sessions(person)]).astype(np.float32)


def builder(records: RecordStore) -> str:
    """The matcher and revision that would build templates now. Empty while there is no protocol."""
    return f"{records.state.matcher}/{records.matcher().revision}" if records.state.protocol else ""


def count_blocks(records: RecordStore) -> int:
    return math.ceil(records.state.next_slot / BLOCK_SLOTS)


def read_block(records: RecordStore, number: int) -> TemplateBlock:
    # A gallery that cannot be written to may still have the blocks of an earlier revision.
    if records.state.built_by == builder(records) and (data := records.intact(GALLERY, KIND, number)):
        fields, arrays = codec.unpack(data)
        return dict(zip(fields["slots"], zip(fields["names"], arrays["templates"])))
    return _build_block(records, [person for person in records.people() if person.slot // BLOCK_SLOTS == number])


def update(records: RecordStore, person: Person, template: Array | None = None) -> None:
    """Stores one person's template, which is built from their sessions unless it is given."""
    number, place = divmod(person.slot, BLOCK_SLOTS)
    opens_block = place == 0 and person.slot == records.state.next_slot
    block = {} if opens_block else read_block(records, number)
    block[person.slot] = person.subject, build_template(records, person) if template is None else template
    _write_block(records, number, block)


def clear(records: RecordStore, slot: int) -> None:
    block = read_block(records, slot // BLOCK_SLOTS)
    block.pop(slot, None)
    _write_block(records, slot // BLOCK_SLOTS, block)


def names(records: RecordStore) -> Iterator[str]:
    """In the order of enrolment. A block is read only when it is reached."""
    for number in range(count_blocks(records)):
        yield from (name for name, _ in read_block(records, number).values())


def namer(records: RecordStore) -> Callable[[int], str | None]:
    """Gives the name in a slot, or None if its person was erased. It reads everyone's record only if it must."""

    @cache
    def from_people() -> dict[int, str]:
        return {person.slot: person.subject for person in records.people()}

    @cache
    def from_block(number: int) -> dict[int, str]:
        if records.state.lacks_templates or not (data := records.intact(GALLERY, KIND, number)):
            return from_people()
        fields = codec.unpack(data)[0]
        return dict(zip(fields["slots"], fields["names"]))

    return lambda slot: from_block(slot // BLOCK_SLOTS).get(slot)


def slot_of(records: RecordStore, subject: str) -> int | None:
    """For someone whose own record cannot say."""
    blocks = (read_block(records, number) for number in range(count_blocks(records)))
    return next((slot for block in blocks for slot, (name, _) in block.items() if name == subject), None)


def rebuild(records: RecordStore) -> None:
    """Makes every template again from the stored sessions."""
    members: list[list[Person]] = [[] for _ in range(count_blocks(records))]
    records.state.lacks_templates = False
    for person in records.people():
        members[person.slot // BLOCK_SLOTS].append(person)
    for number, people in enumerate(track(members, "Rebuilding templates")):
        _write_block(records, number, _build_block(records, people))
    records.state.template_changes = [(new_version(), 0)]
    records.state.built_by = builder(records)


def _write_block(records: RecordStore, number: int, block: TemplateBlock) -> None:
    fields = {"slots": list(block), "names": [name for name, _ in block.values()]}
    templates = np.array([template for _, template in block.values()], np.float32)
    records.store.put(GALLERY, KIND, number, codec.pack(fields, {"templates": templates}))
    changes = [*records.state.template_changes, (new_version(), number)]
    records.state.template_changes = changes[-_CHANGES_KEPT:]


def _build_block(records: RecordStore, people: Sequence[Person]) -> TemplateBlock:
    block = {}
    for person in people:
        # Someone whose session is damaged cannot be found, and the others still can.
        with suppress(DamagedError):
            block[person.slot] = person.subject, build_template(records, person)
    records.state.lacks_templates |= len(block) < len(people)
    return block
