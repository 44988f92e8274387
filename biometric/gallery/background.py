"""A separate cohort, so that a gallery of few people has strangers to learn from and calibrate on."""

from collections.abc import Mapping

from biometric.errors import BiometricError
from biometric.features.inference import infer_protocol
from biometric.gallery import audit, codec, cohort
from biometric.gallery.decisions import Decider
from biometric.gallery.doubts import shared_names
from biometric.gallery.enrolment import adopt, conform_whole
from biometric.gallery.results import Cohort
from biometric.matching.scorer import COHORT_SIZE, FEWEST_PEOPLE
from biometric.progress import track
from biometric.session import Session


def calibrate(decider: Decider, people: Mapping[str, list[Session]]) -> Cohort:
    """Replaces the background with each person's first session that passes the gate. Nobody is enrolled by it."""
    vault = decider.vault
    people = {name: [decider.select(session) for session in own] for name, own in people.items()}
    if not any(people.values()):
        raise BiometricError("The cohort has no sessions.", f"give at least {FEWEST_PEOPLE} people.")
    sessions = [session for own in people.values() for session in own]
    adopt(vault, vault.state.protocol or infer_protocol(sessions, vault.state.spec))
    for name in vault.state.background:
        vault.store.remove(name, "background")
    kept: list[str] = []
    refused = []
    for name, own in track(people.items(), "Gating"):
        if len(kept) == COHORT_SIZE:
            break
        if good := next((s for s in own if decider.assess(conform_whole(s, vault.protocol))), None):
            vault.store.put(name, "background", 0, codec.pack_session(good))
            kept.append(name)
        else:
            refused.append(name)
    vault.state.background = kept
    cohort.invalidate(vault)
    members = len(cohort.members(vault))
    if not kept:
        raise BiometricError(
            "None of the cohort's people pass the gate.", "`biometric quality` says why; nothing was changed."
        )
    if members < FEWEST_PEOPLE:
        raise BiometricError(
            f"Only {len(kept)} of the cohort's people pass the gate, and a threshold needs {FEWEST_PEOPLE}.",
            "give a larger data set; nothing was changed.",
        )
    probe = conform_whole(sessions[0], vault.protocol)
    threshold, warnings = decider.judge(probe).threshold(vault.state.fmr)
    if shared := [name for name in kept if vault.intact(name, "person")]:
        warnings.append(shared_names(shared))
    audit.record(vault, "calibrate", people=len(kept))
    return Cohort(members, len(kept), tuple(refused), threshold, tuple(warnings))
