"""Trial scores, as a table and in the layouts that pyeer and bob.measure read."""

import csv
from pathlib import Path

from biometric.evaluation.benchmark import Outcome
from biometric.evaluation.rates import Tally, pairs
from biometric.readers.writing import as_text


def write_scores(outcome: Outcome, folder: Path) -> None:
    """The two tools get strangers as their impostors, or other enrolled people where there were none."""
    sessions, tally = outcome.corpus.sessions, Tally(outcome.corpus)
    folder.mkdir(parents=True, exist_ok=True)
    for matcher, trials in outcome.trials.items():
        closed = pairs(trials.closed)
        kinds = {"genuine": tally.genuine(trials.closed), "enrolled_impostor": closed.where(~tally.is_genuine(closed))}
        if trials.strangers:
            kinds["stranger"] = pairs(trials.strangers)
        with (folder / f"{matcher}.csv").open("w", encoding="utf-8", newline="") as file:
            table = csv.writer(file)
            table.writerow(["kind", "probe_subject", "probe_session", "enrolled_subject", "enrolled_session", "score"])
            for kind, found in kinds.items():
                for probe, enrolled, score in zip(*(column.tolist() for column in found)):
                    names = [
                        as_text(text) for s in (sessions[probe], sessions[enrolled]) for text in (s.subject, s.name)
                    ]
                    table.writerow([kind, *names, score])
        genuine, impostor = kinds["genuine"].score.tolist(), list(kinds.values())[-1].score.tolist()
        for name, lines in (
            ("pyeer-genuine", genuine),
            ("pyeer-impostor", impostor),
            ("bob", [*(f"1 {score}" for score in genuine), *(f"-1 {score}" for score in impostor)]),
        ):
            (folder / f"{matcher}.{name}.txt").write_text("".join(f"{line}\n" for line in lines))
