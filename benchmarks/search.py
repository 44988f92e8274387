"""What a large gallery does to answers: false alarms, and how often the shortlist changes one."""

from collections.abc import Iterable
from itertools import count, islice

import numpy as np

from benchmarks.galleries import STRANGERS, Galleries, name, visit
from benchmarks.measuring import show
from biometric.decision.results import Identification
from biometric.matching.training_set import COHORT_SIZE
from biometric.support.progress import track


def rates(galleries: Galleries, people: int, probes: int) -> None:
    """At `identify`'s own threshold, and at the best one in hindsight: that which 1% of these strangers reach."""
    with galleries.open(galleries.copy(people)) as gallery:
        enrolled = {person["subject"] for person in gallery.subjects()}

        def searched(numbers: Iterable[int], label: str) -> list[tuple[int, Identification]]:
            answers = ((n, answer) for n in numbers if (answer := gallery.identify(visit(n))).decision != "retry")
            return list(track(islice(answers, probes), label, probes))

        strangers = [answer for _, answer in searched(count(STRANGERS), "Strangers")]
        owners = searched((number for number in count(COHORT_SIZE) if name(number) in enrolled), "Owners")
    hindsight = np.quantile([answer.candidates[0].score for answer in strangers], 0.99)
    found = sum(answer.subject == name(number) for number, answer in owners)
    best = sum(a.candidates[0].subject == name(number) and a.candidates[0].score > hindsight for number, a in owners)
    show(f"Strangers given a name, {people:,} enrolled", f"{sum(map(bool, strangers))} of {probes:,}", "", "", "1%")
    show("Enrolled people found", f"{found:,} of {probes:,}", f"In hindsight: {best:,}", "", "")


def shortlist(galleries: Galleries, people: int, probes: int) -> None:
    """Against `compare`, which scores everybody. Two probes in three are genuine."""
    answers = firsts = 0
    with galleries.open(galleries.copy(people)) as gallery:
        numbers = (turn if turn % 3 else STRANGERS + turn for turn in count())
        passed = ((n, answer) for n in numbers if (answer := gallery.identify(visit(n))).decision != "retry")
        for number, answer in track(islice(passed, probes), "Exact searches", probes):
            exact = gallery.compare(visit(number), threshold=answer.threshold)[0]
            answers += answer.subject != (exact.subject if exact.accepted else None)
            firsts += gallery.identify(visit(number), closed_set=True).subject != exact.subject
    changed = f"{answers} answers and {firsts} closed-set answers of {probes:,}"
    show(f"Changed by the shortlist, {people:,} enrolled", changed, "", "", "under 0.1%")
