"""`enroll`, for one person or a whole data set."""

import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from biometric.commands.decisions import explanation
from biometric.commands.execution import ERROR, POOR_QUALITY, STATUS, Answer, Table
from biometric.commands.options import Access, AveragingOptions, LiveOptions, OptionalPaths, Reading
from biometric.support.errors import BiometricError, check_choice
from biometric.support.progress import track

if TYPE_CHECKING:
    from biometric.decision.results import Enrolment
    from biometric.gallery.bulk import BulkGallery
    from biometric.readers.datasets import ListedSession


@dataclass(frozen=True)
class Overrides:
    force: Annotated[bool, Option("--force", help="Enrol even if the session is refused.")] = False
    allow_lookalike: Annotated[
        bool, Option("--allow-lookalike", help="Do not search for the person under another name.")
    ] = False
    consent_form: Annotated[str | None, Option(metavar="TEXT", help="Which consent form was signed.")] = None
    consent_until: Annotated[str | None, Option(metavar="DATE", help="Its last day, as YYYY-MM-DD.")] = None


@dataclass(frozen=True)
class BulkOptions:
    dataset: Annotated[Path | None, Option(metavar="DATASET", help="Enrol everyone in this data set.")] = None
    session: Annotated[str | None, Option(metavar="NAME", help="Which of the data set's sessions.")] = None
    jobs: Annotated[int | None, Option(min=1, help="Processes that read it. Else one for each core, up to 4.")] = None


def enroll(
    access: Access,
    bulk: BulkOptions,
    overrides: Overrides,
    reading: Reading,
    live: LiveOptions,
    averaging: AveragingOptions,
    subject: Annotated[
        str | None, Argument(metavar="[SUBJECT]", help="The person's name or code.", show_default=False)
    ] = None,
    paths: OptionalPaths = None,
) -> Answer:
    """Add a person, another session of theirs, or a whole data set."""
    if live.is_chosen(bool(paths or bulk.dataset or bulk.session)) and subject is not None:
        from biometric.commands.live import LiveRun

        run = LiveRun(live, averaging, reading)
        return run.with_warnings(_enrolment_answer(run.enroll(subject, access, **asdict(overrides)), ()))
    if bulk.dataset and subject is None:
        averaging.refuse_for_data_set()
        try:
            return _enroll_dataset(bulk.dataset, access, bulk, overrides, reading)
        except KeyboardInterrupt:
            raise BiometricError("Interrupted.", "run the same command again, and it goes on from here.") from None
    if subject is None or not paths or bulk.dataset or bulk.session:
        raise BiometricError(
            "`enroll` takes either one person or one data set.",
            "give SUBJECT PATH, SUBJECT --live SOURCE, or --dataset DATASET --session NAME.",
        )
    reading.check_found(paths)
    with access.open() as gallery:
        session = reading.session(paths, gallery._requirements(), averaging)
        result = gallery.enroll(subject, session, **asdict(overrides))
    return _enrolment_answer(result, session.notes)


def _enrolment_answer(result: "Enrolment", notes: tuple[str, ...]) -> Answer:
    data = asdict(result) | {"warnings": notes + result.warnings}
    if result.held:
        return Answer(data, [f"HELD: stored for {result.subject}, but not used until it is confirmed."])
    if result:
        return Answer(
            data, [f"Enrolled {result.subject}, who now has {result.sessions} session(s).", *explanation(result)]
        )
    return Answer(data, [f"{result.subject} was not enrolled.", *result.reasons], _status(result))


def _enroll_dataset(dataset: Path, access: Access, bulk: BulkOptions, overrides: Overrides, reading: Reading) -> Answer:
    from biometric.gallery.bulk import BulkGallery
    from biometric.gallery.decisions.enrolment import NOTHING_ADDED
    from biometric.readers.batches import origin

    sessions, warnings = _choose(dataset, bulk.session, reading.task)
    enrolled: list[str] = []
    held: list[str] = []
    refused: list[dict[str, Any]] = []
    with BulkGallery.open(**access.arguments()) as gallery:
        origins = {listed.subject: origin(listed) for listed in track(sessions, "Looking for earlier runs")}
        new = [listed for listed in sessions if not gallery.has(listed.subject, origins[listed.subject])]
        results = _results(gallery, new, origins, bulk.jobs or min(os.cpu_count() or 1, 4), overrides, reading)
        for listed, result in zip(new, track(results, "Enrolling", len(new)), strict=True):
            if isinstance(result, BiometricError):
                reasons, codes, other, status = [f"{result} Hint: {result.hint}"], ["error"], None, ERROR
            elif NOTHING_ADDED in result.warnings:
                continue
            else:
                reasons, codes, other, status = (
                    list(result.reasons),
                    list(result.codes),
                    result.lookalike,
                    _status(result),
                )
                warnings += [f"{listed.subject}: {warning}" for warning in result.warnings]
                warnings += [f"{listed.subject}: {correction.text}" for correction in result.corrections]
                held += [listed.subject] if result.held else []
            if status:
                refused.append(
                    {
                        "subject": listed.subject,
                        "reasons": reasons,
                        "codes": codes,
                        "lookalike": other,
                        "status": status,
                    }
                )
            else:
                enrolled.append(listed.subject)
        warnings += gallery.configure()["warnings"]
    pairs = [[entry["subject"], entry["lookalike"]] for entry in refused if entry["lookalike"]]
    skipped = len(sessions) - len(enrolled) - len(refused)
    lines: list[str | Table] = [f"Enrolled {len(enrolled)}, refused {len(refused)}, already enrolled {skipped}."]
    lines += [f"{e['subject']}: {reason}" for e in refused if not e["lookalike"] for reason in e["reasons"]]
    if held:
        lines += [f"Held until `biometric confirm`: {', '.join(held)}."]
    if pairs:
        lines += [Table(("Not enrolled", "Identified as"), pairs)]
        lines += ["If these are different people, run it again with --allow-lookalike."]
    data = {
        "enrolled": enrolled,
        "held": held,
        "skipped": skipped,
        "refused": refused,
        "lookalikes": pairs,
        "warnings": warnings,
    }
    statuses = {entry["status"] for entry in refused}
    return Answer(data, lines, ERROR if ERROR in statuses else max(statuses, default=0))


def _choose(dataset: Path, session: str | None, task: str | None) -> "tuple[list[ListedSession], list[str]]":
    from biometric.readers.datasets import is_simulated, list_sessions

    sessions = [kept for listed in list_sessions(dataset, task) if (kept := listed.without_marked_copies()).parts]
    names = list(dict.fromkeys(listed.name for listed in sessions))
    if session not in names and f"ses-{session}" in names:
        session = f"ses-{session}"
    if session is None and len(names) != 1:
        raise BiometricError(f"{dataset} has the sessions {', '.join(names[:20])}.", "choose one with --session.")
    check_choice(f"session in {dataset}", session or names[0], names)
    chosen = [listed for listed in sessions if listed.name == (session or names[0])]
    absent = sorted({listed.subject for listed in sessions} - {listed.subject for listed in chosen})
    simulated = [f"{dataset} is SIMULATED."] if is_simulated(dataset) else []
    return chosen, [*simulated, *(f"{subject} has no session {session}." for subject in absent)]


def _results(
    gallery: "BulkGallery",
    sessions: "list[ListedSession]",
    origins: dict[str, str],
    jobs: int,
    how: Overrides,
    reading: Reading,
) -> "Iterator[Enrolment | BiometricError]":
    from biometric.gallery.bulk import Entry
    from biometric.gallery.decisions import consents
    from biometric.readers.batches import read_batches

    consent = consents.checked(how.consent_form, how.consent_until)
    names = (listed.subject for listed in sessions)
    for batch in read_batches(sessions, reading.options(), jobs):
        entries = [Entry(n, s, origins[n]) for s, n in zip(batch, names) if not isinstance(s, BiometricError)]
        results = iter(gallery.enroll_batch(entries, how.force, how.allow_lookalike, consent))
        for session in batch:
            if isinstance(session, BiometricError):
                yield session
            elif isinstance(result := next(results), BiometricError):
                yield result
            else:
                yield replace(result, warnings=session.notes + result.warnings)


def _status(result: "Enrolment") -> int:
    if result:
        return 0
    return STATUS["reject"] if result.lookalike or "consent" in result.codes else POOR_QUALITY
