"""Takes people out of a gallery."""

from biometric.gallery import cohort, roster
from biometric.gallery.vault import Vault


def delete(vault: Vault, subject: str) -> None:
    person = vault.person(subject)
    vault.store.remove(subject)
    roster.place(vault, person.slot, None)
    vault.state.people -= 1
    cohort.dismiss(vault, subject)
