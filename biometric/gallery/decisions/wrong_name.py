"""Signs that a session is being enrolled under the wrong name."""

from collections.abc import Iterator
from contextlib import suppress

from biometric.gallery.decisions import replay
from biometric.gallery.decisions.scoring import own_score, rank, search
from biometric.gallery.storage import cohort
from biometric.gallery.storage.records import Person
from biometric.gallery.storage.repository import Repository
from biometric.matching.scorer import FEWEST_PEOPLE, OperatingPoint, Scorer
from biometric.support.errors import DamagedError
from biometric.values.conformed import ConformedSession

_LOOKALIKE_CAUTION = 5
"""Every new person is a stranger to the search, so its false alarms are held to a fifth of `identify`'s."""
_HOLDING_FMR = 0.05
"""A further session is held if it scores like the other 95% of strangers."""
_HALVES_MATCHING, _MOST_HALVED = 0.85, 40


def lookalike(repository: Repository, subject: str, probe: ConformedSession) -> str | None:
    """The other name under which this session is found. Suspended people count, or a new name would free them."""
    state = repository.state
    if not state.people or repository.matcher().slow:
        return None
    scorer = repository.scorers.recent(probe)
    searched = _LOOKALIKE_CAUTION * state.people
    threshold = scorer.threshold(OperatingPoint(state.fmr), searched)[0] if scorer.calibration else None
    for best in search(repository, probe, scorer, threshold, most=1):
        if best.subject == subject:
            continue
        if best or replay.original_among(repository, [best.subject], repository.modality.replay_signature(probe)):
            return best.subject
    return None


def is_someone_else(repository: Repository, person: Person, session: ConformedSession) -> tuple[bool, list[str]]:
    """Whether there is clear evidence that a further session is not this person's, and any warning.

    The default matcher judges, since weaker ones would doubt most owners too.
    """
    if cohort.size(repository) < FEWEST_PEOPLE:
        return False, []
    scorer = repository.scorers.recent(session, repository.modality.default_matcher)
    if scorer.calibration is None:
        return False, []
    score = own_score(repository, scorer, person, session)
    if score >= scorer.threshold(OperatingPoint(repository.state.fmr))[0]:
        return False, []
    name, number = person.subject, person.next_session
    doubt = f"This session does not match {name}'s earlier ones: {scorer.chance(score):.0%} of strangers score as high."
    if score < scorer.threshold(OperatingPoint(_HOLDING_FMR))[0] and _knows_owners(repository, scorer):
        return True, [
            f"{doubt} It is held, outside the template. If it is {name}'s, run `biometric confirm` with --session "
            f"{number}. If not, erase it with `biometric delete --session {number}`."
        ]
    return False, [
        f"{doubt} If it is someone else's, they can now pass as {name}, so erase session {number} with "
        "`biometric delete --session`."
    ]


def _knows_owners(repository: Repository, scorer: Scorer) -> bool:
    """Whether the halves of one session mostly match. Where even they do not, a low score shows nothing."""
    matcher, threshold = scorer.matcher, scorer.threshold(OperatingPoint(_HOLDING_FMR))[0]
    matched = []
    for name in scorer.cohort.names[:_MOST_HALVED]:
        with suppress(DamagedError):
            session = repository.cohort_sessions(name)[0]
            if middle := session.examples // 2:
                first, second = (matcher.extract(session.take(half)) for half in (slice(middle), slice(middle, None)))
                matched.append(scorer.scores([second], matcher.templates({name: [first]})).final.item() >= threshold)
    return not matched or sum(matched) >= _HALVES_MATCHING * len(matched)


def warnings(repository: Repository, subject: str, is_known: bool, probe: ConformedSession) -> Iterator[str]:
    """Honest sessions show these signs too, so they refuse nothing."""
    state, background = repository.state, repository.state.background
    if not is_known and (other := repository.in_other_case(subject, thorough=False)):
        yield f"{subject} is a new person, though {other} is enrolled. If they are one person, delete {subject}."
    if subject in background and not is_known:
        yield shared_names([subject])
    if not (state.people or background):
        return
    if repository.matcher().slow:
        yield (
            f"The look-alike check was skipped, since {state.matcher} would have to be trained again for it. "
            "Check the name yourself, or run `biometric check` on the data set."
        )
    elif background and subject not in background and not is_known:
        if (scorer := repository.scorers.recent(probe)).calibration is None:
            return
        others = scorer.cohort.take([row for row, name in enumerate(scorer.cohort.names) if name in background])
        threshold = scorer.threshold(OperatingPoint(state.fmr), searched=len(background))[0]
        best = rank(scorer, scorer.matcher.extract(probe), others, threshold, most=1) if others.names else []
        for found in filter(None, best):
            yield (
                f"This session is like that of {found.subject} in the calibration cohort. If they are one person, "
                f"delete {found.subject}: thresholds count them as strangers, and erasing one name keeps the other."
            )


def shared_names(names: list[str]) -> str:
    return (
        f"The calibration cohort and the gallery both have {', '.join(names)}. One name is taken for one person, "
        "whom `delete` erases from both. If they are not, rename the cohort's people and calibrate again."
    )
