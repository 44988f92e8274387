"""Names what is damaged or missing, and repairs what can be made again."""

from biometric.gallery.admin import audit
from biometric.gallery.results import Checkup
from biometric.gallery.storage import audit_log, cohort, integrity, template_blocks
from biometric.gallery.storage.repository import Repository


def examine(repository: Repository) -> Checkup:
    survey = integrity.survey(repository)
    damaged = integrity.damaged_places(repository, survey)
    found = [(*place, "fails authentication") for place in damaged]
    found += [(*place, "is missing") for place in survey.lost - damaged]
    problems = [*survey.problems, *sorted(_describe(*finding) for finding in found)]
    problems += [f"{name} cannot be found by a search." for name in sorted(survey.unsearchable)]
    if not any(kind == "log" for _, kind, _, _ in found) and not survey.problems:
        problems += audit.read(repository).problems
    affected = sorted({name for name, _, _, _ in found if name} | survey.unsearchable)
    return Checkup(len(survey.intact) + len(survey.damaged), tuple(problems), tuple(affected))


def repair(repository: Repository) -> None:
    """Rebuilds caches and drops what nobody can read."""
    survey = integrity.survey(repository)
    integrity.clear_damage(repository, survey)
    template_blocks.rebuild(repository)
    cohort.invalidate(repository)
    audit_log.append(repository, "repair", records=len(survey.damaged), missing=len(survey.lost))


def _describe(name: str | None, kind: str, number: int, state: str) -> str:
    whose = "an unknown owner" if name is None else name or "the gallery"
    return f"The {kind[:20]} record {number} of {whose} {state}."
