"""`doctor`, and the transactions that it takes."""

from dataclasses import replace

from biometric.gallery.admin import doctor, stored_faults
from biometric.gallery.results import Checkup
from biometric.gallery.storage.repository import Repository
from biometric.gallery.transactions import Transactions


def check(repository: Repository, transactions: Transactions, repair: bool, faults: bool) -> Checkup:
    if repair:
        with transactions.lock:
            with transactions.locked(write=True):
                doctor.repair(repository)
            repository.compact()
    with transactions.locked():
        checkup = doctor.examine(repository)
        return replace(checkup, faults=tuple(stored_faults.find(repository))) if faults else checkup
