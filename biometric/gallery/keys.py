"""A gallery's secrets."""

import os
from pathlib import Path

from biometric.errors import BiometricError
from biometric.gallery import audit
from biometric.gallery.vault import Vault, translated
from biometric.progress import track
from templates_db import Secret, write_key_file

PathLike = str | os.PathLike[str]


def keygen(path: Path) -> None:
    with translated():
        write_key_file(path)


def secret(passphrase: str | None, key_file: PathLike | None) -> Secret:
    with translated():
        if key_file is not None and passphrase is None:
            return Secret.from_key_file(Path(key_file))
        if passphrase is not None and key_file is None:
            return Secret.from_passphrase(passphrase)
    raise BiometricError("Exactly one secret is needed.", "give either passphrase= or key_file=.")


def rekey(vault: Vault, new: Secret, rotate: bool, recovery: Secret | None, drop_recovery: bool) -> None:
    if drop_recovery:
        set_recovery(vault, None)
    if rotate:
        vault.store.rotate(new, recovery, lambda rows: track(rows, "Encrypting again"))
    else:
        vault.store.set_secret("main", new)
    audit.record(vault, "rotate keys" if rotate else "change secret")


def set_recovery(vault: Vault, recovery: Secret | None) -> None:
    vault.store.set_secret("recovery", recovery)
    vault.state.recovery = recovery is not None
    audit.record(vault, "set recovery secret" if recovery else "drop recovery secret")
