"""Commands that hold a probe against a gallery."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

from typer import Option

from biometric.commands.execution import STATUS, Answer, Table
from biometric.commands.options import (
    Access,
    AveragingOptions,
    Deciding,
    LiveOptions,
    OptionalPaths,
    Paths,
    Reading,
    Subject,
)
from biometric.support.errors import BiometricError

if TYPE_CHECKING:
    from biometric.decision.results import Candidate, Enrolment, Identification, Verification
    from biometric.quality.gate import Quality


def verify(
    subject: Subject,
    access: Access,
    deciding: Deciding,
    reading: Reading,
    live: LiveOptions,
    averaging: AveragingOptions,
    paths: OptionalPaths = None,
) -> Answer:
    """Check that a session is the claimed person's."""
    if live.is_chosen(bool(paths)):
        from biometric.commands.live import LiveRun

        run = LiveRun(live, averaging, reading)
        return run.with_warnings(_verification_answer(run.verify(subject, access, deciding), ()))
    if not paths:
        raise BiometricError("`verify` needs a session.", "give PATH, or --live SOURCE.")
    reading.check_found(paths)
    with access.open() as gallery:
        session = reading.session(paths, gallery._requirements(), averaging)
        result = gallery.verify(subject, session, **asdict(deciding))
    return _verification_answer(result, session.notes)


def _verification_answer(result: "Verification", notes: tuple[str, ...]) -> Answer:
    data = asdict(result) | {"warnings": notes + result.warnings}
    return Answer(
        data, [headline(result), *explanation(result)], STATUS[result.decision], json_only=_about_size(result)
    )


def identify(
    paths: Paths,
    access: Access,
    deciding: Deciding,
    reading: Reading,
    closed_set: Annotated[bool, Option("--closed-set", help="Name the best match, even for a stranger.")] = False,
) -> Answer:
    """Say whose session this is, or "unknown"."""
    reading.check_found(paths)
    with access.open() as gallery:
        session = reading.session(paths, gallery._requirements())
        result = gallery.identify(session, closed_set=closed_set, **asdict(deciding))
    data = asdict(result) | {"warnings": session.notes + result.warnings}
    ranking = [_table(result.candidates[:5])] if result.candidates else []
    return Answer(
        data, [headline(result), *explanation(result), *ranking], STATUS[result.decision], json_only=_about_size(result)
    )


def compare(paths: Paths, access: Access, deciding: Deciding, reading: Reading) -> Answer:
    """Show everyone's score. Not for authentication."""
    reading.check_found(paths)
    with access.open() as gallery:
        session = reading.session(paths, gallery._requirements())
        candidates = gallery.compare(session, **asdict(deciding))
    warnings = list(session.notes)
    if candidates[0].accepted is None:
        warnings.append(
            "The gallery is too small for a threshold, so scores are raw. Enrol six people, or give --threshold."
        )
    return Answer({"candidates": [asdict(c) for c in candidates], "warnings": warnings}, [_table(candidates)])


def headline(result: "Verification | Identification") -> str:
    figures = [
        f"{name} {value:.2f}"
        for name, value in (("score", result.score), ("threshold", result.threshold))
        if value is not None
    ]
    if (chance := result.stranger_chance) is not None:
        figures.append("chance for a stranger " + (f"{chance:.2%}" if chance >= 1e-4 else "under 0.01%"))
    return (
        result.decision.upper()
        + (f" {result.subject}" if result.subject else "")
        + (f": {', '.join(figures)}" if figures else "")
    )


def explanation(result: "Verification | Identification | Enrolment | Quality") -> list[str]:
    return [*result.reasons, *(correction.text for correction in result.corrections)]


def _about_size(result: "Verification | Identification") -> list[str]:
    from biometric.matching.calibration import TOO_SMALL

    return [warning for warning in result.warnings if TOO_SMALL in warning]


def _table(candidates: "Sequence[Candidate]") -> Table:
    verdicts = {True: "yes", False: "no", None: "-"}
    rows = [(c.subject, f"{c.score:.2f}", f"{c.raw_score:.4f}", verdicts[c.accepted]) for c in candidates]
    return Table(("Subject", "Score", "Raw score", "Accepted"), rows)
