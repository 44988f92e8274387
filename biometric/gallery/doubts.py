"""Signs that a session is being enrolled under the wrong name. They warn, since honest sessions show them too."""

from collections.abc import Iterator

from biometric.gallery import roster
from biometric.gallery.decisions import Decider, rank
from biometric.gallery.records import Person
from biometric.matching.interface import Templates
from biometric.protocol import Signals


def doubts(decider: Decider, subject: str, known: Person | None, signals: Signals) -> Iterator[str]:
    """Call it before the session is added."""
    vault, background = decider.vault, decider.vault.state.background
    if subject in background and not known:
        yield shared_names([subject])
    if not (known or background) or vault.matcher().slow:
        return
    judge = decider.judges.recent(vault, signals)
    if judge.calibration is None:
        return
    scorer, fmr = judge.scorer, vault.state.fmr
    described = scorer.matcher.describe(signals)
    if known:
        own = Templates([subject], roster.build_template(vault, known)[None])
        for found in rank(scorer, described, own, judge.threshold(fmr)[0]):
            if not found:
                yield (
                    f"This session does not match {subject}'s earlier ones: {judge.chance(found.score):.0%} of "
                    f"strangers score as high. If it is someone else's, they can now pass as {subject}, so erase "
                    f"session {known.next_session} with `biometric delete --session`."
                )
    elif subject not in background:
        others = scorer.cohort.take([row for row, name in enumerate(scorer.cohort.names) if name in background])
        threshold = judge.threshold(fmr, searched=len(background))[0]
        for found in filter(None, rank(scorer, described, others, threshold, most=1) if others.names else ()):
            yield (
                f"This session is like that of {found.subject} in the calibration cohort. If they are one person, "
                f"delete {found.subject}: thresholds count them as strangers, and erasing one name keeps the other."
            )


def shared_names(names: list[str]) -> str:
    return (
        f"The calibration cohort and the gallery both have {', '.join(names)}. One name is taken for one person, "
        "whom `delete` erases from both. If they are not, rename the cohort's people and calibrate again."
    )
