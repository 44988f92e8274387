"""Changes a gallery's secrets."""

from biometric.gallery.storage import audit_log
from biometric.gallery.storage.repository import Repository
from biometric.gallery.storage.secrets import Secret


def rekey(repository: Repository, new: Secret, rotate: bool, recovery: Secret | None, drop_recovery: bool) -> None:
    if drop_recovery:
        set_recovery(repository, None)
    if rotate:
        repository.rotate(new, recovery)
    else:
        repository.set_secret("main", new)
    audit_log.append(repository, "rotate keys" if rotate else "change secret")


def set_recovery(repository: Repository, recovery: Secret | None) -> None:
    repository.set_secret("recovery", recovery)
    repository.state.recovery = recovery is not None
    audit_log.append(repository, "set recovery secret" if recovery else "drop recovery secret")
