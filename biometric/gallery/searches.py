"""Keeps a large gallery's search calibration current, in many short steps, so that nobody else waits long."""

from biometric.decision import scorers, search_calibration
from biometric.decision.search_calibration import SelfSearch
from biometric.gallery.decisions import probes
from biometric.gallery.storage.repository import Repository
from biometric.gallery.transactions import Transactions
from biometric.support.progress import track
from biometric.values.conformed import ConformedSession


def calibrate_if_due(repository: Repository, transactions: Transactions, probe: ConformedSession, brief: bool) -> None:
    """The work is dropped if someone is erased, or the model changes, in the meantime."""
    enrolled = repository.enrolled
    with transactions.unlocked():
        if not search_calibration.applies(enrolled, brief):
            return
        key = scorers.key_for(enrolled, probes.current(repository, probe))
        entry, version = enrolled.entry(key), _version(repository)
        if not search_calibration.is_due(entry.searches, enrolled.people, brief):
            return
        run = SelfSearch(enrolled, key, entry.of_cohort, brief)
    for names in track(transactions.in_turns(run.steps), "Calibrating the search", len(run.steps)):
        with transactions.unlocked():
            if _version(repository) != version:
                return
            run.search(names)
    with transactions.locked(write=True):
        if _version(repository) == version:
            enrolled.scorers.keep_searches(entry, run.record())


def _version(repository: Repository) -> tuple[str, str]:
    return repository.state.cohort_version, repository.state.erasure_version
