"""What a large gallery does to answers: false alarms, and how often the shortlist changes one."""

from itertools import count, islice

from benchmarks.galleries import STRANGERS, Galleries, name, visit
from benchmarks.measuring import show
from biometric.progress import track


def false_alarms(galleries: Galleries, people: int, strangers: int) -> None:
    with galleries.open(galleries.copy(people)) as gallery:
        answers = (gallery.identify(visit(number)) for number in count(STRANGERS))
        judged = islice((answer for answer in answers if answer.decision != "retry"), strangers)
        alarms = sum(map(bool, track(judged, "Strangers", strangers)))
    show(f"False alarms, {people:,} enrolled", f"{alarms} of {strangers:,} strangers", "", "", "at most 1%")


def shortlist(galleries: Galleries, people: int, probes: int) -> None:
    """Against `compare`, which scores everybody. Two probes in three are genuine."""
    answers = firsts = found = genuine = 0
    with galleries.open(galleries.copy(people)) as gallery:
        numbers = (turn if turn % 3 else STRANGERS + turn for turn in count())
        passed = ((n, answer) for n in numbers if (answer := gallery.identify(visit(n))).decision != "retry")
        for number, answer in track(islice(passed, probes), "Exact searches", probes):
            exact = gallery.compare(visit(number), threshold=answer.threshold)[0]
            answers += answer.subject != (exact.subject if exact.accepted else None)
            firsts += gallery.identify(visit(number), closed_set=True).subject != exact.subject
            genuine, found = genuine + (number < STRANGERS), found + (answer.subject == name(number))
    changed = f"{answers} answers and {firsts} closed-set answers of {probes:,}"
    show(f"Changed by the shortlist, {people:,} enrolled", changed, "", "", "under 0.1%")
    show(f"Genuine probes identified, {people:,} enrolled", f"{found:,} of {genuine:,}", "", "", "")
