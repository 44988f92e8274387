"""Signs that a session is being enrolled under the wrong name."""

from collections.abc import Iterator

from biometric.conformed import ConformedSession
from biometric.gallery.decisions import replay
from biometric.gallery.decisions.scoring import rank, search
from biometric.gallery.storage import template_blocks
from biometric.gallery.storage.records import Person
from biometric.gallery.storage.repository import Repository
from biometric.matching.interface import Templates
from biometric.matching.scorer import OperatingPoint


def lookalike(repository: Repository, subject: str, probe: ConformedSession) -> str | None:
    """The other name under which this session is found. Suspended people count, or a new name would free them."""
    state = repository.state
    if not state.people or repository.matcher().slow:
        return None
    scorer = repository.scorers.recent(probe)
    threshold = scorer.threshold(OperatingPoint(state.fmr), searched=state.people)[0] if scorer.calibration else None
    for best in search(repository, probe, scorer, threshold, most=1):
        if best.subject == subject:
            continue
        if best or replay.original_among(repository, [best.subject], repository.modality.replay_signature(probe)):
            return best.subject
    return None


def warnings(repository: Repository, subject: str, known: Person | None, probe: ConformedSession) -> Iterator[str]:
    """Honest sessions show these signs too, so they refuse nothing. Call it before the session is added."""
    state, background = repository.state, repository.state.background
    if subject in background and not known:
        yield shared_names([subject])
    if not (state.people or background):
        return
    if repository.matcher().slow:
        yield (
            f"The look-alike and wrong-name checks were skipped, since {state.matcher} would have to be trained again "
            "for them. Check the name yourself, or run `biometric check` on the data set."
        )
        return
    if not (known or background) or (scorer := repository.scorers.recent(probe)).calibration is None:
        return
    features, point = scorer.matcher.extract(probe), OperatingPoint(state.fmr)
    if known:
        own = Templates([subject], template_blocks.build_template(repository, known)[None])
        for found in rank(scorer, features, own, scorer.threshold(point)[0]):
            if not found:
                yield (
                    f"This session does not match {subject}'s earlier ones: {scorer.chance(found.score):.0%} of "
                    f"strangers score as high. If it is someone else's, they can now pass as {subject}, so erase "
                    f"session {known.next_session} with `biometric delete --session`."
                )
    elif subject not in background:
        others = scorer.cohort.take([row for row, name in enumerate(scorer.cohort.names) if name in background])
        threshold = scorer.threshold(point, searched=len(background))[0]
        for found in filter(None, rank(scorer, features, others, threshold, most=1) if others.names else ()):
            yield (
                f"This session is like that of {found.subject} in the calibration cohort. If they are one person, "
                f"delete {found.subject}: thresholds count them as strangers, and erasing one name keeps the other."
            )


def shared_names(names: list[str]) -> str:
    return (
        f"The calibration cohort and the gallery both have {', '.join(names)}. One name is taken for one person, "
        "whom `delete` erases from both. If they are not, rename the cohort's people and calibrate again."
    )
