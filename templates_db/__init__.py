"""The encrypted store behind a gallery: bytes in, bytes out. Private to biometric; the file format is the contract."""

from templates_db.errors import BusyError, DamagedError, NewerFormatError, StoreError, WrongSecretError
from templates_db.files import write_key_file
from templates_db.keyring import Record
from templates_db.keys import Secret
from templates_db.store import Store

__all__ = [
    "BusyError",
    "DamagedError",
    "NewerFormatError",
    "Record",
    "Secret",
    "Store",
    "StoreError",
    "WrongSecretError",
    "write_key_file",
]
