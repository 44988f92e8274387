"""Commands on a gallery's secrets."""

import os
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from biometric.commands.execution import Answer
from biometric.commands.options import Access, secret
from biometric.commands.tokens import open_served

_RECOVERY = "BIOMETRIC_RECOVERY_PASSPHRASE"
_RecoveryFile = Annotated[
    Path | None, Option("--recovery-key-file", metavar="FILE", help=f"The recovery key file. Or set {_RECOVERY}.")
]


def keygen(file: Annotated[Path, Argument(help="A new file.", show_default=False)]) -> Answer:
    """Write a random key file."""
    from biometric.gallery.storage import secrets

    secrets.keygen(file)
    return Answer({"key_file": str(file)}, [f"Wrote {file}. Keep a copy somewhere safe, and not beside the gallery."])


def rekey(
    access: Access,
    new_key_file: Annotated[
        Path | None,
        Option(metavar="FILE", help="The new key file. Without one: BIOMETRIC_NEW_PASSPHRASE, or a prompt."),
    ] = None,
    rotate: Annotated[bool, Option("--rotate", help="Also encrypt everything under a new data key.")] = False,
    recovery_key_file: _RecoveryFile = None,
    drop_recovery: Annotated[bool, Option("--drop-recovery", help="Let the recovery secret stop working.")] = False,
) -> Answer:
    """Change a gallery's secret."""
    with access.open() as gallery:
        given: dict[str, Any] = secret(
            new_key_file, "BIOMETRIC_NEW_PASSPHRASE", "New passphrase", "--new-key-file", True
        )
        if recovery_key_file or _RECOVERY in os.environ:
            kept = secret(recovery_key_file, _RECOVERY, "Recovery passphrase", "--recovery-key-file")
            given |= {f"recovery_{name}": value for name, value in kept.items()}
        gallery.rekey(**given, rotate=rotate, drop_recovery=drop_recovery)
    done = "Changed the secret and the data key." if rotate else "Changed the secret. If it leaked, add --rotate."
    return Answer({"rekeyed": True, "rotated": rotate}, [done, "Older backups still open with the old secret."])


def recovery(
    access: Access,
    recovery_key_file: _RecoveryFile = None,
    drop: Annotated[bool, Option("--drop", help="Remove the recovery secret.")] = False,
) -> Answer:
    """Give a gallery a second secret, for when the first is lost."""
    with access.open() as gallery:
        if drop:
            gallery.drop_recovery()
            return Answer({"recovery": False}, ["The gallery has no recovery secret now."])
        gallery.set_recovery(**secret(recovery_key_file, _RECOVERY, "Recovery passphrase", "--recovery-key-file", True))
    return Answer({"recovery": True}, ["The recovery secret now opens the gallery, like the main one."])


def receipts(
    access: Access, rotate: Annotated[bool, Option("--rotate", help="Sign with a new key from now on.")] = False
) -> Answer:
    """Show or replace the key that signs receipts."""
    with open_served(access) as gallery:
        if rotate:
            gallery.rotate_signing_key()
        current, *earlier = gallery.signing_keys().public()
    lines = [f"Receipts are signed with the key {current}."]
    lines += [f"The key {kid} is published until its last receipt has expired." for kid in earlier]
    return Answer({"kid": current, "earlier": earlier}, lines)
