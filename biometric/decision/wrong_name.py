"""Signs that a session is being enrolled under the wrong name."""

from collections.abc import Iterator
from contextlib import suppress

from biometric.decision import scorers
from biometric.decision.enrolled import Enrolled
from biometric.decision.results import Candidate
from biometric.decision.sample import Sample
from biometric.decision.scoring import own_score, rank, search
from biometric.matching.scorer import FEWEST_TO_CALIBRATE, OperatingPoint, Scorer
from biometric.support.errors import DamagedError
from biometric.support.hints import command, run

_LOOKALIKE_CAUTION = 5
"""Every new person is a stranger to the search, so its false alarms are held to a fifth of `identify`'s."""
_HOLDING_FMR = 0.05
"""A further session is held if it scores like the other 95% of strangers."""
_HALVES_MATCHING, _MOST_HALVED = 0.85, 40


def best_other(enrolled: Enrolled, subject: str, session: Sample) -> Candidate | None:
    """The best match, if that is someone else. Suspended people count, or a new name would free them."""
    settings = enrolled.settings
    if not enrolled.people or _is_slow(enrolled):
        return None
    scorer = scorers.for_enrolment(enrolled, session, settings.matcher)
    searched = _LOOKALIKE_CAUTION * enrolled.people
    threshold = scorer.threshold(OperatingPoint(settings.fmr), searched)[0] if scorer.calibration else None
    return next(
        (best for best in search(enrolled, session, scorer, threshold, most=1) if best.subject != subject), None
    )


def is_someone_else(enrolled: Enrolled, name: str, number: int, session: Sample) -> tuple[bool, list[str]]:
    """Whether there is clear evidence that a further session is not this person's, and any warning.

    The default matcher decides, since weaker ones would doubt most owners too.
    """
    if len(enrolled.cohort()) < FEWEST_TO_CALIBRATE:
        return False, []
    scorer = scorers.for_enrolment(enrolled, session, session.modality.default_matcher)
    if scorer.calibration is None:
        return False, []
    score = own_score(enrolled, scorer, name, session)
    if score >= scorer.threshold(OperatingPoint(enrolled.settings.fmr))[0]:
        return False, []
    doubt = f"This session does not match {name}'s earlier ones: {scorer.chance(score):.0%} of strangers score as high."
    erase = f"erase it with {command('delete', session=number)}."
    if score < scorer.threshold(OperatingPoint(_HOLDING_FMR))[0] and _knows_owners(enrolled, scorer):
        confirm = run("confirm", session=number)
        return True, [f"{doubt} It is held, outside the template. If it is {name}'s, {confirm}. If not, {erase}"]
    return False, [f"{doubt} If it is someone else's, they can now pass as {name}, so {erase}"]


def warnings(enrolled: Enrolled, subject: str, is_known: bool, session: Sample) -> Iterator[str]:
    """Honest sessions show these signs too, so they refuse nothing."""
    settings, background = enrolled.settings, enrolled.background
    if subject in background and not is_known:
        yield shared_names([subject])
    if not (enrolled.people or background):
        return
    if _is_slow(enrolled):
        yield (
            f"The look-alike check was skipped, since {settings.matcher_name} would have to be trained again for it. "
            f"Check the name yourself, or {run('check')} on the data set."
        )
    elif background and subject not in background and not is_known:
        if (scorer := scorers.for_enrolment(enrolled, session, settings.matcher)).calibration is None:
            return
        others = scorer.cohort.take([row for row, name in enumerate(scorer.cohort.names) if name in background])
        threshold = scorer.threshold(OperatingPoint(settings.fmr), searched=len(background))[0]
        best = rank(scorer, session.features(scorer.matcher), others, threshold, most=1) if others.names else []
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


def _is_slow(enrolled: Enrolled) -> bool:
    return enrolled.matcher(enrolled.settings.matcher, enrolled.modality.protocol).slow


def _knows_owners(enrolled: Enrolled, scorer: Scorer) -> bool:
    """Whether the halves of one session mostly match. Where even they do not, a low score shows nothing."""
    matcher, threshold = scorer.matcher, scorer.threshold(OperatingPoint(_HOLDING_FMR))[0]
    matched = []
    for name in scorer.cohort.names[:_MOST_HALVED]:
        with suppress(DamagedError):
            session = enrolled.samples(name)[0].conformed
            if middle := session.examples // 2:
                first, second = (matcher.extract(session.take(half)) for half in (slice(middle), slice(middle, None)))
                matched.append(scorer.scores([second], matcher.templates({name: [first]})).final.item() >= threshold)
    return not matched or sum(matched) >= _HALVES_MATCHING * len(matched)
