"""The errors that users see."""

import sys
from collections.abc import Iterable
from importlib.util import find_spec


class BiometricError(Exception):
    """Something that the user can mend: the message gives the cause, `hint` the next step."""

    def __init__(self, message: str, hint: str = "") -> None:
        super().__init__(message)
        self.hint = hint


class StorageError(BiometricError):
    """The fault lies with the gallery's file or secret, not with what was asked."""


class WrongSecretError(StorageError):
    """The passphrase or key file does not open the gallery."""


class DamagedError(StorageError):
    """A record of the gallery was changed, moved or lost."""


class NewerFormatError(StorageError):
    """A later release wrote the gallery."""


class BusyError(StorageError):
    """Another process kept the gallery locked for too long."""


class UnknownSubjectError(BiometricError):
    """Nobody is enrolled under that name."""


class StaleError(BiometricError):
    """A person's record has changed since the caller read it."""


class UsedNonceError(BiometricError):
    """A nonce has a receipt already."""


class MissingExtraError(BiometricError):
    """An optional library is not installed."""


class UserCodeError(BiometricError):
    """A user's own matcher failed. `trace` is its traceback, which they need in order to mend it."""

    trace = ""


def check_choice(what: str, value: object, allowed: Iterable[str]) -> None:
    names = list(allowed)
    if value not in names:
        raise BiometricError(f"There is no {what} called {value!r}.", f"choose from {', '.join(names)}.")


def require(extra: str, *modules: str) -> None:
    """Says how to install an extra, where importing its modules would give a traceback."""
    if missing := [name for name in modules if not sys.modules.get(name) and not find_spec(name)]:
        from biometric.support.installation import extra_command

        raise MissingExtraError(
            f"This needs {', '.join(missing)}, from the `{extra}` extra.", f"run: {extra_command(extra)}"
        )
