"""Everyone's templates, in blocks, so that a search decrypts a few large records and not one for each person."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from biometric.errors import DamagedError
from biometric.gallery import codec
from biometric.gallery.records import Person, new_version
from biometric.gallery.vault import GALLERY, Vault
from biometric.progress import track
from biometric.session import Array

BLOCK = 64
_CHANGES_KEPT = 32

Block = dict[int, tuple[str, Array]]


def build_template(vault: Vault, person: Person) -> Array:
    matcher = vault.matcher()
    return matcher.template([matcher.describe(signals) for signals in vault.signals(person)]).astype(np.float32)


def signature(vault: Vault) -> str:
    return f"{vault.state.matcher}/{vault.matcher().revision}"


def read_block(vault: Vault, number: int) -> Block:
    if data := vault.intact(GALLERY, "roster", number):
        fields, arrays = codec.unpack(data)
        return dict(zip(fields["slots"], zip(fields["names"], arrays["templates"])))
    return _build_block(vault, [person for person in vault.people() if person.slot // BLOCK == number])


def write_block(vault: Vault, number: int, block: Block) -> None:
    fields = {"slots": list(block), "names": [name for name, _ in block.values()]}
    templates = np.array([template for _, template in block.values()], np.float32)
    vault.store.put(GALLERY, "roster", number, codec.pack(fields, {"templates": templates}))
    vault.state.roster_changes = [*vault.state.roster_changes[1 - _CHANGES_KEPT :], (new_version(), number)]


def place(vault: Vault, slot: int, entry: tuple[str, Array] | None) -> None:
    """Sets or clears one person's name and template."""
    opens_block = slot % BLOCK == 0 and slot == vault.state.next_slot
    block = {} if opens_block else read_block(vault, slot // BLOCK)
    block.pop(slot, None)
    write_block(vault, slot // BLOCK, block | ({slot: entry} if entry else {}))


def slot_of(vault: Vault, subject: str) -> int | None:
    """For someone whose own record cannot say."""
    blocks = (read_block(vault, number) for number in range(count_blocks(vault)))
    return next((slot for block in blocks for slot, (name, _) in block.items() if name == subject), None)


def rebuild(vault: Vault) -> None:
    """Makes every template again from the stored sessions."""
    members: list[list[Person]] = [[] for _ in range(count_blocks(vault))]
    for person in vault.people():
        members[person.slot // BLOCK].append(person)
    for number, people in enumerate(track(members, "Rebuilding templates")):
        write_block(vault, number, _build_block(vault, people))
    vault.state.roster_changes = [(new_version(), 0)]
    vault.state.built_by = signature(vault)


def count_blocks(vault: Vault) -> int:
    return -(-vault.state.next_slot // BLOCK)


def _build_block(vault: Vault, people: Sequence[Person]) -> Block:
    block = {}
    for person in people:
        # Someone whose session is damaged cannot be found, and the others still can.
        with suppress(DamagedError):
            block[person.slot] = person.subject, build_template(vault, person)
    return block
