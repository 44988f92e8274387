"""Trial scores, as a table and in the layouts that pyeer and bob.measure read."""

import csv
import hashlib
import re
from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from biometric.evaluation.metrics.trial_list import GENUINE, KINDS, TrialList
from biometric.readers.writing import as_text

if TYPE_CHECKING:
    pass

_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)
_LONGEST_STEM = 60


def write_trials(matchers: Mapping[str, TrialList], simulated: bool, folder: Path) -> None:
    """The two tools get strangers as their impostors, or other enrolled people where there were none."""
    folder.mkdir(parents=True, exist_ok=True)
    for matcher, stem in _file_stems(matchers).items():
        listed = matchers[matcher]
        table = columns(matcher, listed, simulated)
        with (folder / f"{stem}.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(table)
            for row in zip(*table.values()):
                writer.writerow(as_text(cell) if isinstance(cell, str) else cell for cell in row)
        genuine, impostor = listed.of_kind(GENUINE).score.tolist(), listed.impostors().score.tolist()
        for name, lines in (
            ("pyeer-genuine", genuine),
            ("pyeer-impostor", impostor),
            ("bob", [*(f"1 {score}" for score in genuine), *(f"-1 {score}" for score in impostor)]),
        ):
            (folder / f"{stem}.{name}.txt").write_text("".join(f"{line}\n" for line in lines))


def columns(matcher: str, listed: TrialList, simulated: bool) -> dict[str, list[Any]]:
    """The table of trials, by its captions."""
    table: dict[str, list[Any]] = {"kind": [KINDS[kind] for kind in listed.kind.tolist()]}
    for side, places in (("probe", listed.trials.probe), ("enrolled", listed.trials.enrolled)):
        sessions = [listed.sessions[place] for place in places.tolist()]
        table[f"{side}_subject"] = [session.subject for session in sessions]
        table[f"{side}_session"] = [session.name for session in sessions]
    table["score"] = listed.trials.score.tolist()
    if listed.decisions is not None:
        table["decision"] = listed.decisions.tolist()
    table["gallery"] = [number or "" for number in listed.gallery.tolist()]
    table["matcher"] = [matcher] * len(listed.kind)
    if simulated:
        table["simulated"] = [True] * len(listed.kind)
    return table


def _file_stems(matchers: Collection[str]) -> dict[str, str]:
    """A name that is unsafe on some system, or differs from another only in case, is simplified and gets a digest."""
    uses, stems = Counter(name.casefold() for name in matchers), {}
    for name in matchers:
        stem = re.sub(r"[^A-Za-z0-9_+-]+", "_", name).strip("_+-")[:_LONGEST_STEM] or "matcher"
        if stem != name or uses[name.casefold()] > 1 or _WINDOWS_DEVICE.fullmatch(stem):
            stem += "." + hashlib.sha256(name.encode(errors="backslashreplace")).hexdigest()[:8]
        stems[name] = stem
    return stems
