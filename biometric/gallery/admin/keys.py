"""Changes a gallery's secrets and keys."""

from biometric.gallery.storage import audit_log, signing_keys
from biometric.gallery.storage.repository import Repository
from biometric.gallery.storage.secrets import Secret


def rekey(repository: Repository, new: Secret, rotate: bool, recovery: Secret | None, drop_recovery: bool) -> None:
    if drop_recovery:
        set_recovery(repository, None)
    if rotate:
        repository.rotate(new, recovery)
        if signing_keys.load(repository):
            rotate_signing_key(repository)  # Whoever had the old secret could read it.
    else:
        repository.set_secret("main", new)
    audit_log.append(repository, "rotate keys" if rotate else "change secret")


def rotate_signing_key(repository: Repository) -> None:
    audit_log.append(repository, "rotate signing key", kid=signing_keys.rotate(repository).kid)


def set_recovery(repository: Repository, recovery: Secret | None) -> None:
    repository.set_secret("recovery", recovery)
    repository.state.recovery = recovery is not None
    audit_log.append(repository, "set recovery secret" if recovery else "drop recovery secret")
