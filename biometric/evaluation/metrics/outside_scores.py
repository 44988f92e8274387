"""Checks trials that were scored elsewhere, and sums them up."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from biometric.evaluation.metrics.error_rates import minimum_cllr
from biometric.evaluation.metrics.rates import RANKS, Pairs
from biometric.evaluation.metrics.score_tables import Trial
from biometric.evaluation.metrics.trial_list import GENUINE, STRANGER, TrialList
from biometric.readers.spelling import plain_name
from biometric.support.errors import BiometricError
from biometric.support.hints import option

_FEWEST_FOR_INTERVALS = 3
_TRIALS_FOR_1PCT = 100


def collect(trials: Iterable[Trial], distances: bool) -> dict[str, TrialList]:
    """For each matcher, in the order of their first trials. Distances are negated."""
    grouped: dict[str, list[Trial]] = {}
    for trial in trials:
        grouped.setdefault(trial.matcher, []).append(trial)
    return {matcher: _listed(own, distances) for matcher, own in grouped.items()}


def digest(trials: Iterable[Trial]) -> str:
    """Of the trials themselves, whatever their order and their file's layout."""
    lines = sorted(json.dumps([t.matcher, t.kind, t.probe, t.enrolled, t.gallery, t.score]) for t in trials)
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def summarise(matcher: str, listed: TrialList) -> dict[str, Any]:
    """The figures of a benchmark's result that need nothing but trials, under the same keys."""
    tally, genuine, impostors = listed.tally, listed.of_kind(GENUINE), listed.impostors()
    rates: dict[str, list[float] | None] = {"rank_1": None, "rank_3": None}
    counts: dict[str, Any] = {"probes": None, "correct": None, "rank_k": []}
    if searches := listed.searches:
        rates = {f"rank_{k}": tally.share(searches.rank <= k, searches.probe) for k in (1, 3)}
        depth = np.arange(1, min(RANKS, len(tally.names)) + 1)
        counts = {"probes": len(searches.rank), "correct": int((searches.rank == 1).sum())}
        counts["rank_k"] = (searches.rank[:, None] <= depth).mean(0).tolist()
    rates |= tally.verification(genuine, impostors)
    return {
        "matcher": matcher,
        **counts,
        **{name: rate and rate[0] for name, rate in rates.items()},
        "min_cllr": minimum_cllr(genuine.score, impostors.score),
        "people": len(tally.names),
        "genuine_trials": len(genuine.score),
        "impostor_trials": len(impostors.score),
        "impostors": "strangers" if listed.has_strangers else "enrolled",
        "intervals": {name: rate[1:] for name, rate in rates.items() if rate},
    }


def cautions(result: Mapping[str, Any], listed: TrialList) -> list[str]:
    """What a reader of this matcher's figures should know."""
    found = []
    if not listed.has_strangers:
        found.append("No trial is marked stranger. Impostors whom the model was fitted on overstate accuracy.")
    if not all(listed.sessions[place].name for place in np.unique(listed.trials.probe)):
        found.append("Without probe_session there are no ranks, and a trial that is listed twice counts twice.")
    elif not listed.searches:
        found.append(f"{result['matcher']} has no ranks: not every probe met everyone in its gallery.")
    if result["eer"] > 0.5:
        found.append(
            f"{result['matcher']} does worse than chance. Is {option('distances', True)} missing, or given by mistake?"
        )
    if result["impostor_trials"] < _TRIALS_FOR_1PCT:
        found.append("With under 100 impostor trials, the FNMR at 1% FMR is that at no false match.")
    spellings: dict[str, str] = {}
    for name in listed.tally.names.tolist():
        if (other := spellings.setdefault(plain_name(name), name)) != name:
            found.append(f"{other} and {name} count as two people. If they are one, spell them alike.")
    return found


def _listed(trials: Sequence[Trial], distances: bool) -> TrialList:
    _refuse_duplicates(trials)
    _refuse_enrolled_strangers(trials)
    _refuse_too_few(trials)
    sessions = sorted({session for trial in trials for session in (trial.probe, trial.enrolled)})
    places = {session: place for place, session in enumerate(sessions)}
    names = dict.fromkeys(["", *(trial.gallery for trial in trials)])
    galleries = {name: number for number, name in enumerate(names)}
    rows = [(places[trial.probe], places[trial.enrolled], trial.kind, galleries[trial.gallery]) for trial in trials]
    probe, enrolled, kind, gallery = np.array(rows).T
    scores = np.array([trial.score for trial in trials])
    return TrialList(sessions, Pairs(probe, enrolled, -scores if distances else scores), kind, gallery)


def _refuse_duplicates(trials: Sequence[Trial]) -> None:
    """Without the probe's session, a repeated pair of people may well be another trial."""
    seen: dict[object, Trial] = {}
    for trial in trials:
        first = seen.setdefault((trial.gallery, trial.kind, trial.probe, trial.enrolled), trial)
        if first is not trial and trial.probe.name:
            raise BiometricError(
                f"{trial.where}: this trial is also at {first.where}, with "
                f"{'the same' if first.score == trial.score else 'another'} score.",
                "remove one, or tell them apart in the column probe_session, enrolled_session, gallery or matcher.",
            )


def _refuse_enrolled_strangers(trials: Sequence[Trial]) -> None:
    enrolled = {(trial.gallery, trial.enrolled.subject) for trial in trials if trial.gallery}
    for trial in trials:
        if trial.kind == STRANGER and (trial.gallery, trial.probe.subject) in enrolled:
            raise BiometricError(
                f"{trial.where}: the probe is marked stranger, but that person is enrolled in the same gallery.",
                "correct the kind, or give each set of enrolled people its own name in the column gallery.",
            )


def _refuse_too_few(trials: Sequence[Trial]) -> None:
    first, genuine = trials[0], [trial for trial in trials if trial.kind == GENUINE]
    subject = f"{first.where}: the trials of {first.matcher}, which start here,"
    if len(genuine) == len(trials):
        raise BiometricError(f"{subject} are all genuine.", "add trials in which the two subjects differ.")
    if (people := len({trial.probe.subject for trial in genuine})) < _FEWEST_FOR_INTERVALS:
        raise BiometricError(
            f"{subject} include genuine ones for {people} people, and intervals need three.",
            "add more. A trial is genuine when probe_subject and enrolled_subject are spelled alike.",
        )
