"""A separate cohort, so that a gallery of few people has strangers to learn from and calibrate on."""

from collections.abc import Mapping

from biometric.decision import scorers
from biometric.decision.sample import Sample
from biometric.decision.wrong_name import shared_names
from biometric.gallery.decisions import enrolment, probes
from biometric.gallery.results import Cohort
from biometric.gallery.storage import audit_log, cohort, protocol_lifetime
from biometric.gallery.storage.repository import Repository
from biometric.matching.scorer import FEWEST_TO_CALIBRATE, OperatingPoint
from biometric.matching.training_set import COHORT_SIZE
from biometric.support.errors import BiometricError
from biometric.support.hints import command
from biometric.support.progress import track
from biometric.values.session import Session


def calibrate(repository: Repository, people: Mapping[str, list[Session]]) -> Cohort:
    """Replaces the background with each person's first session that passes the gate. Nobody is enrolled by it."""
    people = {name: [probes.as_session(repository, session) for session in own] for name, own in people.items()}
    if not (sessions := [session for own in people.values() for session in own]):
        raise BiometricError("The cohort has no sessions.", f"give at least {FEWEST_TO_CALIBRATE} people.")
    modality = enrolment.modality_for(repository, sessions)
    adopted = protocol_lifetime.adopt(repository, modality)
    kept: dict[str, Session] = {}
    refused = []
    for name, own in track(people.items(), "Gating"):
        if len(kept) == COHORT_SIZE:
            break
        if good := next((s for s in own if modality.assess(modality.conform_whole(s), repository.state.gate)), None):
            kept[name] = good
        else:
            refused.append(name)
    if not kept:
        raise BiometricError(
            "None of the cohort's people pass the gate.", f"{command('quality')} says why; nothing was changed."
        )
    repository.replace_background(kept)
    cohort.invalidate(repository)
    members = len(cohort.members(repository, everyone=repository.matcher().closed_set))
    if members < FEWEST_TO_CALIBRATE:
        raise BiometricError(
            f"Only {len(kept)} of the cohort's people pass the gate, and a threshold needs {FEWEST_TO_CALIBRATE}.",
            "give a larger data set; nothing was changed.",
        )
    scorer = scorers.for_probe(repository.enrolled, Sample(modality, modality.conform_whole(sessions[0])))
    threshold, warnings = scorer.threshold(OperatingPoint(repository.state.fmr))
    if shared := [name for name in kept if repository.intact(name, "person")]:
        warnings.append(shared_names(shared))
    audit_log.append(repository, "calibrate", people=len(kept))
    return Cohort(members, len(kept), tuple(refused), threshold, (*adopted, *warnings))
