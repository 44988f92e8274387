"""The store's errors as the product's own, so that callers catch one family."""

from collections.abc import Iterator
from contextlib import contextmanager

import templates_db
from biometric.support import errors

_ERRORS: dict[type[Exception], type[errors.BiometricError]] = {
    templates_db.WrongSecretError: errors.WrongSecretError,
    templates_db.BusyError: errors.BusyError,
    templates_db.DamagedError: errors.DamagedError,
    templates_db.NewerFormatError: errors.NewerFormatError,
}


@contextmanager
def translated() -> Iterator[None]:
    try:
        yield
    except templates_db.StoreError as error:
        raise _ERRORS.get(type(error), errors.StorageError)(str(error), error.hint) from None
