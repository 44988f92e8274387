"""Enrols each session and probes with the others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from biometric.errors import BiometricError
from biometric.evaluation import tradeoffs
from biometric.evaluation.added_faults import run_faults
from biometric.evaluation.attempts import run_attempts
from biometric.evaluation.checking import find_copies
from biometric.evaluation.corpus import Corpus, LabelledSession
from biometric.evaluation.rates import Tally
from biometric.evaluation.trials import FEWEST_FOR_STRANGERS, Experiment, Trials
from biometric.matching.calibration import check_fmr
from biometric.matching.catalogue import QUICK
from biometric.progress import track
from biometric.quality.gate import Gate


@dataclass(frozen=True)
class Plan:
    """With no matcher named, every quick one that suits the protocol runs."""

    matchers: Sequence[str] = ()
    fmr: float = 0.01
    gate: Gate | None = None
    full: bool = False
    """Also put slow matchers against strangers, which trains them many times."""
    tradeoffs: bool = True
    faults: bool = False
    """Also add recording faults, and count what the first matcher then decides."""
    enrol: int = 1
    """How many sessions go into each template."""
    attempts: bool = False
    """Also play each probe block by block, against the first matcher."""
    session_minutes: float = 24.0


@dataclass(frozen=True)
class Outcome:
    """`corpus` is what was scored, and `summary` the command's JSON."""

    corpus: Corpus
    trials: dict[str, Trials]
    summary: dict[str, Any]


def run_benchmark(corpus: Corpus, plan: Plan) -> Outcome:
    check_fmr(plan.fmr)
    corpus, copies = _without_copies(corpus)
    offered = len(corpus.sessions)
    corpus, refused = _gated(corpus, plan.gate)
    corpus = replace(corpus.with_two_sessions(), enrol=plan.enrol)
    tally, trials, results = Tally(corpus), {}, []
    waiting = _experiments(corpus, plan.matchers)
    for name in track(list(waiting), "Matchers"):
        experiment = waiting.pop(name)
        full = plan.full or not experiment.matcher.slow
        trials[name] = experiment.run(strangers=full, single=True, fmr=plan.fmr if full else None)
        results.append({"matcher": name} | tally.summarise(trials[name]))
        if len(results) == 1 and plan.tradeoffs:
            results[0]["by_quality"] = tradeoffs.by_quality(corpus, trials[name], tally)
            results[0]["by_amount"] = tradeoffs.by_amount(corpus, name, True) if full else []
            results[0]["by_person"] = tradeoffs.by_person(trials[name], tally)
    warnings = list(corpus.notes)
    if len(tally.names) < FEWEST_FOR_STRANGERS:
        warnings.append(
            f"With under {FEWEST_FOR_STRANGERS} people, nobody can be left out as a stranger. "
            "The impostors are other enrolled people, which flatters."
        )
    if same_visit := corpus.same_visit():
        warnings.append(
            f"For {same_visit} of {len(tally.names)} people, enrolment and probe come from one visit. "
            "Same-day figures flatter: they say nothing about another day."
        )
    elif corpus.modality.undated_caution and not all(labelled.date for labelled in corpus.sessions):
        warnings.append(corpus.modality.undated_caution)
    summary = {"simulated": corpus.simulated, "same_day": bool(same_visit), "protocol": str(corpus.modality.protocol)}
    summary |= {"example": corpus.modality.example, "enrol": plan.enrol}
    summary |= {"people": len(tally.names), "sessions": offered, "target_fmr": plan.fmr, "copies": copies}
    summary |= {"gated": plan.gate is not None, "refused": refused, "results": results, "warnings": warnings}
    if plan.faults:
        summary["added_faults"] = run_faults(corpus, results[0]["matcher"], plan.gate or Gate(), plan.fmr)
    if plan.attempts:
        lead, gate = results[0]["matcher"], plan.gate or Gate()
        summary["attempts"] = run_attempts(corpus, lead, gate, plan.fmr, plan.session_minutes)
    return Outcome(corpus, trials, summary)


def _experiments(corpus: Corpus, names: Sequence[str]) -> dict[str, Experiment]:
    experiments = {}
    for name in [corpus.modality.matcher_name(name) for name in names] or QUICK:
        try:
            experiments[name] = Experiment(corpus, name)
        except BiometricError:
            if names:
                raise
    return experiments


def _without_copies(corpus: Corpus) -> tuple[Corpus, list[list[str]]]:
    """Of a copy that no manifest marks, nobody knows which is rightly filed, so both sessions go."""
    copies = find_copies(corpus)
    dropped: set[LabelledSession] = {filed.labelled for pair in copies for filed in pair}
    notes = [f"Left out both sessions: {one.path} and {other.path} are one recording." for one, other in copies]
    kept = [labelled for labelled in corpus.sessions if labelled not in dropped]
    return replace(corpus, sessions=kept, notes=[*corpus.notes, *notes]), [[a.path, b.path] for a, b in copies]


def _gated(corpus: Corpus, gate: Gate | None) -> tuple[Corpus, list[dict[str, Any]]]:
    if gate is None:
        return corpus, []
    verdicts = {labelled: corpus.modality.assess(labelled.conformed, gate) for labelled in corpus.sessions}
    refused = [{"subject": s.subject, "session": s.name, "reasons": v.reasons} for s, v in verdicts.items() if not v]
    passed = [labelled for labelled, verdict in verdicts.items() if verdict]
    if refused and (people := len({labelled.subject for labelled in passed})) < 3:
        raise BiometricError(
            f"The gate refuses {len(refused)} of {len(verdicts)} sessions, which leaves {people} people to score.",
            "a benchmark needs three, so ease the limits or leave the gate off.",
        )
    return replace(corpus, sessions=passed), refused
