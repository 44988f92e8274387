"""Commands that make a gallery and change who is in it."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from biometric.commands.execution import Answer, Table
from biometric.commands.options import (
    Access,
    Dataset,
    Gating,
    NewFolder,
    ProtocolOptions,
    Reading,
    Stimuli,
    Subject,
    Yes,
    ask_first,
)
from biometric.support.errors import UnknownSubjectError
from biometric.support.names import split
from biometric.support.quoting import command_line


def init(
    access: Access,
    gating: Gating,
    protocol_options: ProtocolOptions,
    stimulus: Stimuli = None,
    matcher: Annotated[str | None, Option(metavar="NAME", help="Another matcher than the default.")] = None,
    fmr: Annotated[float, Option(help="The false match rate that decisions aim for.")] = 0.01,
    protocol: Annotated[Path | None, Option(metavar="FILE", help="A protocol file, as `stimuli` writes.")] = None,
) -> Answer:
    """Create an encrypted gallery."""
    from biometric.gallery import Gallery
    from biometric.matching.catalogue import DEFAULT

    gate, matcher = gating.gate(), matcher or DEFAULT
    with Gallery.create(
        access.path,
        **access.secret(new=True),
        matcher=matcher,
        fmr=fmr,
        stimuli=split(stimulus),
        f0_hz=protocol_options.f0,
        ffr=protocol_options.ffr,
        protocol=protocol,
        quality=gate.preset,
        quality_rule=gate.rule,
        quality_limits=gate.limits,
    ) as gallery:
        warnings = gallery.configure()["warnings"]
    lines = [f"Created {access.path}. Without its secret nobody can open it.", "Next: biometric enroll SUBJECT PATH"]
    return Answer({"db": str(access.path), "matcher": matcher, "fmr": fmr, "warnings": warnings}, lines)


def calibrate(dataset: Dataset, access: Access, reading: Reading) -> Answer:
    """Learn thresholds from a separate cohort, who are not enrolled."""
    from biometric.readers.datasets import is_simulated, read_people

    people = read_people(dataset, reading.options())
    with access.open() as gallery:
        result = gallery.calibrate(people)
    lines = [f"Calibrated on {result.people} people, {result.background} of them from {dataset}."]
    lines += [f"The gate refused {', '.join(result.refused)}."] if result.refused else []
    warnings = list(result.warnings)
    if is_simulated(dataset):
        warnings.append("This cohort is SIMULATED, so its threshold says nothing about real people.")
    return Answer(asdict(result) | {"warnings": warnings}, lines)


def subjects(access: Access) -> Answer:
    """List who is enrolled."""
    with access.open() as gallery:
        people, warnings = gallery.subjects(), gallery.configure()["warnings"]
    rows = [
        (
            person["subject"],
            ", ".join(map(_numbered, person["sessions"])),
            max(session["enrolled"] for session in person["sessions"] if not session["learnt"]),
            _state(person),
        )
        for person in people
    ]
    table = Table(("Subject", "Session numbers", "Last enrolled", "State"), rows)
    return Answer({"subjects": people, "warnings": warnings}, [table if rows else "Nobody is enrolled."])


def _numbered(session: dict[str, Any]) -> str:
    return str(session["number"]) + "".join(f" ({mark})" for mark in ("held", "learnt") if session[mark])


def _state(person: dict[str, Any]) -> str:
    states, consent = ["suspended"] if person["suspended"] else [], person["consent"]
    if person["locked"]:
        states.append(f"locked until {person['locked_until'] or '`unlock`'}")
    if consent and consent["ended"]:
        states.append(f"consent ended on {consent['until']}")
    return ", ".join(states) or (f"active, consent until {consent['until']}" if consent else "active")


def delete(
    subject: Subject,
    access: Access,
    session: Annotated[int | None, Option(metavar="N", help="Erase only this session; `subjects` has numbers.")] = None,
    learnt: Annotated[bool, Option("--learnt", help="Erase only the sessions that were learnt.")] = False,
    yes: Yes = False,
) -> Answer:
    """Erase a person, or one of their sessions, for good."""
    what = subject if session is None else f"session {session} of {subject}"
    what = f"the learnt sessions of {subject}" if learnt else what
    with access.open() as gallery:
        ask_first(f"Erase {what} for good?", yes)
        gallery.delete(subject, session=session, learnt=learnt)
        data = {"deleted": subject, "session": session, "subjects": gallery.subjects()}
    return Answer(data, [f"Erased {what}. Backups made before now still hold the data."])


def confirm(
    subject: Subject,
    access: Access,
    session: Annotated[int, Option(metavar="N", help="The held session; `subjects` has numbers.", show_default=False)],
) -> Answer:
    """Bring a held session into a person's template."""
    with access.open() as gallery:
        gallery.confirm(subject, session=session)
    data = {"subject": subject, "session": session, "held": False}
    return Answer(data, [f"Session {session} is now part of {subject}'s template."])


def suspend(subject: Subject, access: Access) -> Answer:
    """Stop accepting a person, and keep their data."""
    with access.open() as gallery:
        gallery.suspend(subject)
    return Answer({"subject": subject, "suspended": True}, [f"Suspended {subject}."])


def restore(subject: Subject, access: Access) -> Answer:
    """End a person's suspension."""
    with access.open() as gallery:
        gallery.restore(subject)
    return Answer({"subject": subject, "suspended": False}, [f"Restored {subject}."])


def unlock(subject: Subject, access: Access) -> Answer:
    """Clear a person's rejections, and the lock that they led to."""
    with access.open() as gallery:
        gallery.unlock(subject)
    return Answer({"subject": subject, "locked": False}, [f"Unlocked {subject}."])


def export(subject: Subject, folder: NewFolder, access: Access) -> Answer:
    """Write out all that is held about one person."""
    with access.open() as gallery:
        try:
            gallery.export(subject, folder)
        except UnknownSubjectError as error:
            # `export out S01` cannot be told from a right order until the names are known.
            if str(folder) not in (person["subject"] for person in gallery.subjects()):
                raise
            right = command_line(["biometric", "export", str(folder), subject, *access.words()])
            raise UnknownSubjectError(str(error), f"the name comes before the folder. Try: {right}") from None
    return Answer({"subject": subject, "path": str(folder)}, [f"Wrote {folder}. It is NOT encrypted."])
