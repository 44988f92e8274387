"""The ways in which the store fails."""


class StoreError(Exception):
    """A failure with a cause and a next step, both fit to show."""

    def __init__(self, message: str, hint: str = "") -> None:
        super().__init__(message)
        self.hint = hint


class WrongSecretError(StoreError):
    """The secret opens none of the file's key slots."""


class DamagedError(StoreError):
    """A record was changed, moved or lost."""


class BusyError(StoreError):
    """Another process kept the file locked for too long."""


class NewerFormatError(StoreError):
    """A later release wrote the file."""
