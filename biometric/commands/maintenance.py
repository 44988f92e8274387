"""Commands that look after a gallery as a whole."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from biometric.commands.execution import ERROR, Answer, Table
from biometric.commands.options import Access, Dates, Gating
from biometric.support.errors import BiometricError


def configure(
    access: Access,
    gating: Gating,
    matcher: Annotated[str | None, Option(metavar="NAME", help="Rebuild every template for this matcher.")] = None,
    fmr: Annotated[float | None, Option(help="The false match rate that decisions aim for.")] = None,
    require_challenge: Annotated[bool | None, Option(help="Accept only attempts that meet a challenge.")] = None,
    adapt: Annotated[bool | None, Option(help="Let clearly accepted probes join their person's template.")] = None,
) -> Answer:
    """Show or change a gallery's settings."""
    changes: dict[str, Any] = {
        "quality": gating.preset,
        "quality_rule": gating.rule,
        "require_challenge": require_challenge,
        "adapt": adapt,
    }
    with access.open() as gallery:
        settings = gallery.configure(
            matcher=matcher, fmr=fmr, quality_limits=gating.gate().limits if gating.limit else None, **changes
        )
    shown = {name: ", ".join(value) if isinstance(value, list) else value for name, value in settings.items()}
    rows = [(name, "-" if value in (None, "", {}) else value) for name, value in shown.items() if name != "warnings"]
    return Answer(settings, [Table(("Setting", "Value"), rows)])


def backup(file: Annotated[Path, Argument(help="A new file.", show_default=False)], access: Access) -> Answer:
    """Copy a gallery, still encrypted, even while it is in use."""
    with access.open() as gallery:
        gallery.backup(file)
        damaged = (
            []
            if gallery.doctor(faults=False)
            else ["The gallery is damaged, and so is this copy. Keep the older backups."]
        )
    return Answer({"backup": str(file), "warnings": damaged}, [f"Wrote {file}. It opens with the same secret."])


def doctor(
    access: Access,
    repair: Annotated[bool, Option("--repair", help="Rebuild caches, and drop records that nobody can read.")] = False,
) -> Answer:
    """Check every record, and name what is damaged, missing or badly recorded."""
    with access.open() as gallery:
        checkup = gallery.doctor(repair=repair)
    data = asdict(checkup) | {"healthy": bool(checkup)}
    faults = [f"{fault.subject}, session {fault.session} ({fault.code}): {fault.reason}" for fault in checkup.faults]
    if not all(fault.corrected for fault in checkup.faults):
        faults.append("Where a fault was not allowed for, enrol a new session, then `delete --session` the old one.")
    if checkup:
        return Answer(data, [f"All {checkup.records} records are intact, and none is missing.", *faults])
    way = "Restore a backup. Or run `biometric doctor --repair`, then delete and enrol again anyone still named."
    return Answer(data, [*checkup.problems, way, *faults], ERROR)


def log(
    access: Access,
    dates: Dates,
    last: Annotated[int | None, Option(min=1, metavar="N", help="Show and check only the newest entries.")] = None,
    archive: Annotated[Path | None, Option(metavar="FILE", help="Move the old entries to this new file.")] = None,
    keep: Annotated[
        int | None, Option(min=0, metavar="N", help="With --archive: how many entries stay.", show_default="1000")
    ] = None,
    with_archive: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Also show and check this archive. Repeat it for several.")
    ] = None,
) -> Answer:
    """Show the audit log and check its chain, or archive its old part."""
    if archive and (last or with_archive or dates != Dates()):
        hint = "leave out --last, --since, --until and --with-archive. --keep sets a count."
        raise BiometricError("--archive shows no entries.", hint)
    if keep is not None and not archive:
        raise BiometricError("--keep needs --archive.", "add --archive FILE, or use --last to show fewer entries.")
    with access.open() as gallery:
        if archive:
            moved = gallery.archive_log(archive) if keep is None else gallery.archive_log(archive, keep=keep)
            said = f"Moved {moved} entries to {archive}. It names no subject, but it is not encrypted."
            return Answer({"archive": str(archive), "moved": moved}, [said])
        found = gallery.log(last=last, archives=with_archive or (), **asdict(dates))
    rows = [
        (
            entry["number"],
            entry["time"],
            entry["action"],
            "(erased)" if entry["erased"] else entry["subject"] or "-",
            " ".join(filter(None, map(entry.get, ("by", "token_name", "account")))) or "-",
            ", ".join(
                f"{name} {value:.3g}" if isinstance(value, float) else f"{name} {value}"
                for name, value in entry["details"].items()
                if value is not None and (value is not False or name == "passed")
            ),
        )
        for entry in found.entries
    ]
    table = Table(("Entry", "Time", "Action", "Subject", "By", "Details"), rows)
    lines: list[str | Table] = [table, *(found.problems or ["The chain is intact."])]
    if found.unchecked:
        ranges = ", ".join(f"{first} to {end}" for first, end in found.unchecked)
        lines.append(f"Entries {ranges} are archived, and were not checked. To check them, add --with-archive FILE.")
    return Answer(asdict(found) | {"intact": bool(found)}, lines, 0 if found else ERROR)
