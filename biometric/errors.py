"""The errors that users see."""

from collections.abc import Iterable


class BiometricError(Exception):
    """Something that the user can mend: the message gives the cause, `hint` the next step."""

    def __init__(self, message: str, hint: str = "") -> None:
        super().__init__(message)
        self.hint = hint


class WrongSecretError(BiometricError):
    """The passphrase or key file does not open the gallery."""


class DamagedError(BiometricError):
    """A record of the gallery was changed, moved or lost."""


class NewerFormatError(BiometricError):
    """A later release wrote the gallery."""


class UnknownSubjectError(BiometricError):
    """Nobody is enrolled under that name."""


def check_choice(what: str, value: object, allowed: Iterable[str]) -> None:
    names = list(allowed)
    if value not in names:
        raise BiometricError(f"There is no {what} called {value!r}.", f"choose from {', '.join(names)}.")
