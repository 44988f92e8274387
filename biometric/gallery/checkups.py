"""`doctor`, and the transactions that it takes."""

from contextlib import closing
from dataclasses import replace

from biometric.gallery.admin import doctor, stored_faults
from biometric.gallery.results import Checkup
from biometric.gallery.storage.repository import Repository
from biometric.gallery.transactions import Transactions


def check(repository: Repository, transactions: Transactions, repair: bool, faults: bool) -> Checkup:
    """It examines a snapshot, so others wait only while that is copied, and their writes cannot look like damage."""
    if repair:
        with transactions.lock:
            with transactions.locked(write=True):
                doctor.repair(repository)
            repository.compact()
    with transactions.locked():
        if (snapshot := repository.snapshot()) is None:
            return _examine(repository, faults)
    with closing(snapshot) as copy, copy.transaction():
        return _examine(copy, faults)


def _examine(repository: Repository, faults: bool) -> Checkup:
    checkup = doctor.examine(repository)
    return replace(checkup, faults=tuple(stored_faults.find(repository))) if faults else checkup
