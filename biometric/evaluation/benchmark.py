"""Enrols each session and probes with the others."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

from biometric.decision.enrolled import Settings
from biometric.evaluation.data.checking import find_copies
from biometric.evaluation.data.corpus import Corpus, LabelledSession
from biometric.evaluation.data.provenance import data_digest, versions
from biometric.evaluation.metrics import tradeoffs
from biometric.evaluation.metrics.groups import by_column
from biometric.evaluation.metrics.rates import Tally
from biometric.evaluation.trials.adaptation import run_adaptation
from biometric.evaluation.trials.added_faults import run_faults
from biometric.evaluation.trials.attempts import run_attempts
from biometric.evaluation.trials.end_to_end import run_end_to_end
from biometric.evaluation.trials.forgeries import check_forgeries, run_forgeries
from biometric.evaluation.trials.scoring import FEWEST_FOR_STRANGERS, Experiment, Trials
from biometric.matching.calibration import check_fmr
from biometric.matching.catalogue import QUICK, Maker
from biometric.matching.own.choosing import choose, describe
from biometric.quality.gate import Gate
from biometric.support.errors import BiometricError, UserCodeError
from biometric.support.hints import option
from biometric.support.progress import track

_REVERSED_EER = 0.6
"""Chance is 0.5."""


@dataclass(frozen=True)
class Plan:
    """With no matcher named, every quick one that suits the protocol runs."""

    matchers: Sequence[Any] | Mapping[str, Any] = ()
    """Names, or whatever else `choose` takes. A mapping gives the names to report them under."""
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
    end_to_end: bool = False
    """Enrol and decide as a gallery does. `gate` is then the gallery's. With no matcher named, the default one runs."""
    adapt: bool = False
    """Also play the sessions in time order at the first matcher's galleries, whose templates learn."""
    forgeries: bool = False
    """Also claim each name with informed forgeries, against the first matcher."""
    by: Sequence[str] = ()
    """Columns of the manifest, or `days`, by which to give the first matcher's figures."""


@dataclass(frozen=True)
class Outcome:
    """`corpus` is what was scored, and `summary` the command's JSON."""

    corpus: Corpus
    trials: dict[str, Trials]
    summary: dict[str, Any]


def run_benchmark(corpus: Corpus, plan: Plan) -> Outcome:
    check_fmr(plan.fmr)
    if plan.adapt and not plan.end_to_end:
        raise BiometricError("Only a gallery's decisions can be learnt from.", f"add {option('end_to_end', True)}.")
    default, gate = corpus.modality.default_matcher, plan.gate or Gate()
    chosen = choose(plan.matchers, default) or ({default: default} if plan.end_to_end else _quick(corpus))
    cautions = [caution for name, choice in chosen.items() if (caution := _try(corpus, name, choice))]
    provenance = _provenance(corpus, plan, chosen)
    corpus, copies = _without_copies(corpus)
    offered = len(corpus.sessions)
    corpus, refused = _gated(corpus, None if plan.end_to_end else plan.gate)
    corpus = replace(corpus.with_two_sessions(), enrol=plan.enrol)
    if plan.forgeries:
        check_forgeries(corpus)
    tally, trials = Tally(corpus), {}
    results: list[dict[str, Any]] = []
    extras: dict[str, Any] = {}
    for name, choice in track(chosen.items(), "Matchers"):
        experiment, settings = Experiment(corpus, choice), Settings(choice, name, plan.fmr, gate)
        full = plan.full or not experiment.matcher.slow
        at_thresholds = full and not plan.end_to_end
        trials[name] = experiment.run(strangers=full, single=True, settings=settings if at_thresholds else None)
        played = run_end_to_end(corpus, experiment.samples, settings) if plan.end_to_end else []
        trials[name].decided += [own.decided for own in played if own.decided]
        results.append({"matcher": name} | tally.summarise(trials[name], played, Tally(corpus.with_failed())))
        if len(results) == 1 and plan.by:
            extras["by"] = {column: by_column(corpus, trials[name], played, column) for column in plan.by}
        if len(results) == 1 and plan.faults:
            extras["added_faults"] = run_faults(corpus, experiment.samples, settings)
        if len(results) == 1 and plan.attempts:
            attempts = run_attempts(
                corpus, experiment.samples, settings, plan.session_minutes, plan.end_to_end, tally.share
            )
            extras["attempts"] = {"matcher": name} | attempts
        if len(results) == 1 and plan.forgeries:
            forgeries = run_forgeries(corpus, experiment.samples, settings, plan.end_to_end, tally.share)
            extras["forgeries"] = {"matcher": name} | forgeries
        if len(results) == 1 and plan.adapt:
            extras["adaptation"] = run_adaptation(corpus, experiment.samples, settings, tally.share)
        if len(results) == 1 and plan.tradeoffs:
            results[0]["by_quality"] = tradeoffs.by_quality(corpus, trials[name], tally)
            results[0]["by_amount"] = tradeoffs.by_amount(experiment) if full else []
            results[0]["by_person"] = tradeoffs.by_person(trials[name], tally)
        # Or its features would stay in memory while the next matcher's are extracted.
        del experiment
    warnings = [*corpus.notes, *cautions, *([corpus.cache.warning] if corpus.cache else [])]
    for own in corpus.failed:
        name = f"{own.labelled.subject}/{own.labelled.name}"
        warnings.append(f"Failure to acquire {name}, which was left out: {own.error}")
    for result in results:
        if result["raw_eer"] >= _REVERSED_EER:
            warnings.append(f"{result['matcher']} does worse than chance. If it gives a distance, negate it.")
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
    summary |= {
        "end_to_end": plan.end_to_end,
        "gated": plan.gate is not None and not plan.end_to_end,
        "refused": refused,
        "failures_to_acquire": [own.summary() for own in corpus.failed],
        "results": results,
        "warnings": warnings,
    }
    return Outcome(corpus, trials, summary | {"provenance": provenance} | extras)


def _try(corpus: Corpus, name: str, choice: str | Maker) -> str | None:
    """The matcher's caution, if it has one. One that does not suit the protocol says so before any long work."""
    try:
        return corpus.modality.matcher(choice).caution
    except UserCodeError:
        raise
    except BiometricError as error:
        raise BiometricError(f"Cannot run {name}. {error}", error.hint) from None


def _quick(corpus: Corpus) -> dict[str, str | Maker]:
    suitable: dict[str, str | Maker] = {}
    for name in QUICK:
        with suppress(BiometricError):
            corpus.modality.matcher(name)
            suitable[name] = name
    return suitable


def _provenance(corpus: Corpus, plan: Plan, chosen: Mapping[str, str | Maker]) -> dict[str, Any]:
    settings = {
        "matchers": {name: describe(choice) for name, choice in chosen.items()},
        "protocol": corpus.modality.protocol.to_json(),
        "gate": plan.gate and asdict(plan.gate),
    }
    settings |= {
        name: getattr(plan, name)
        for name in (
            "fmr",
            "enrol",
            "full",
            "faults",
            "attempts",
            "session_minutes",
            "end_to_end",
            "adapt",
            "forgeries",
        )
    }
    sha256 = data_digest((own.subject, own.name, own.deferred.sha256) for own in corpus.sessions)
    return {"versions": versions(), "settings": settings, "data_sha256": sha256}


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
    verdicts = dict(zip(corpus.sessions, corpus.verdicts(gate)))
    passed = [labelled for labelled, verdict in verdicts.items() if verdict["passed"]]
    refused = [
        {"subject": labelled.subject, "session": labelled.name, "reasons": verdict["reasons"]}
        for labelled, verdict in verdicts.items()
        if not verdict["passed"]
    ]
    if refused and (people := len({labelled.subject for labelled in passed})) < 3:
        raise BiometricError(
            f"The gate refuses {len(refused)} of {len(verdicts)} sessions, which leaves {people} people to score.",
            "a benchmark needs three, so ease the limits or leave the gate off.",
        )
    return replace(corpus, sessions=passed), refused
