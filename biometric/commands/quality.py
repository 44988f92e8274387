"""`quality`, for one session or a whole data set."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from biometric.commands.decisions import explanation
from biometric.commands.execution import ERROR, POOR_QUALITY, Answer, Table
from biometric.commands.options import (
    AveragingOptions,
    Gating,
    LiveOptions,
    OptionalAccess,
    OptionalPaths,
    ProtocolOptions,
    Reading,
)
from biometric.support.errors import BiometricError

if TYPE_CHECKING:
    from biometric.gallery.requirements import Requirements
    from biometric.quality.gate import Gate, Quality
    from biometric.readers.contents import ReadOptions
    from biometric.values.protocol import ProtocolSpec
    from biometric.values.session import Session


def quality(
    gating: Gating,
    protocol_options: ProtocolOptions,
    reading: Reading,
    live: LiveOptions,
    averaging: AveragingOptions,
    access: OptionalAccess,
    paths: OptionalPaths = None,
    dataset: Annotated[Path | None, Option(metavar="DATASET", help="Give a row for each of its sessions.")] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw waveforms and spectra to this image.")] = None,
) -> Answer:
    """Measure a session and say whether it is good enough."""
    is_live, requirements = live.is_chosen(bool(paths or dataset)), access.requirements()
    if protocol_options != ProtocolOptions():
        requirements = replace(requirements, spec=protocol_options.spec())
    if gating.given:
        requirements = replace(requirements, gate=gating.gate())
    if is_live:
        from biometric.commands.live import LiveRun

        run = LiveRun(live, averaging, reading)
        return run.with_warnings(_of_session(run.record(requirements), requirements, plot))
    if dataset and not paths and not plot:
        averaging.refuse_for_data_set()
        return _of_dataset(dataset, reading.options(), requirements.spec, requirements.gate)
    if dataset or not paths:
        raise BiometricError("`quality` takes either one session or one data set.", "give PATH, or --dataset alone.")
    return _of_session(reading.session(paths, requirements, averaging), requirements, plot)


def _of_session(session: "Session", requirements: "Requirements", plot: Path | None) -> Answer:
    from biometric.api.quality import SessionQuality

    gate = requirements.gate
    if requirements.modality:
        # It raises, and names the setting, if the gallery would not take this session.
        session = replace(session, notes=session.notes + requirements.modality.conform(session).notes)
    result = SessionQuality(session, requirements.spec, gate)
    if plot:
        result.save_plot(plot)
    lines: list[str | Table] = [
        f"{result.source}: {result.protocol}",
        *_tables(result.verdict, gate.rule),
        "Passed." if result else "Refused: record again.",
        *explanation(result.verdict),
    ]
    return Answer(result.to_json(), lines, 0 if result else POOR_QUALITY)


def _tables(verdict: "Quality", rule: str) -> list[str | Table]:
    """Each stimulus's values if there are several, and then each measure beside its limit."""
    from biometric.quality.advice import RULE_WORDS

    results = {True: "met", False: "MISSED", None: ""}
    rows = [
        (f"{check.label} ({check.measure})", _cell(check.value), check.requirement, results[check.passed])
        for check in verdict.checks
    ]
    if len(verdict.stimuli) == 1:
        return [Table(("Measure", "Value", "Limit", "Result"), rows)]
    by_stimulus = Table(
        ("Stimulus", *(check.measure for check in verdict.checks)),
        [(stimulus, *map(_cell, measured.values())) for stimulus, measured in verdict.stimuli.items()],
    )
    return [by_stimulus, "", Table(("Measure", RULE_WORDS[rule], "Limit", "Result"), rows)]


def _cell(value: float | None) -> str:
    return "unavailable" if value is None else f"{value:.3f}"


def _legend(measure: str, rows: Sequence[dict[str, Any]]) -> tuple[str, str, str]:
    """A limit that follows F0 may differ between sessions."""
    checks = [check for row in rows for check in row.get("checks", ()) if check["measure"] == measure]
    return measure, checks[0]["label"], " or ".join(sorted({check["requirement"] for check in checks}))


def _of_dataset(dataset: Path, options: "ReadOptions", spec: "ProtocolSpec", gate: "Gate") -> Answer:
    from biometric.api.quality import assess_each, mean_measures
    from biometric.readers.datasets import is_simulated, list_sessions

    listed = list_sessions(dataset, options.task)
    readers = {(own.subject, own.name): partial(own.read, options) for own in listed}
    result = assess_each(readers, spec, gate, is_simulated(dataset))
    rows = result.sessions
    warnings = [f"{dataset} is SIMULATED."] if result.simulated else []
    means = [mean_measures(row["stimuli"]) for row in rows]
    measures = list(dict.fromkeys(name for own in means for name in own))
    cells = [
        [
            row["subject"],
            row["session"],
            *(f"{own[name]:.2f}" if name in own else "-" for name in measures),
            "passed" if row["passed"] else ", ".join(dict.fromkeys(row["codes"])),
        ]
        for row, own in zip(rows, means)
    ]
    refused = [row for row in rows if not row["passed"]]
    lines: list[str | Table] = [Table(("Subject", "Session", *measures, "Verdict"), cells), ""]
    if measures:
        lines += [Table(("Column", "Measure", "Limit"), [_legend(measure, rows) for measure in measures]), ""]
    lines += [f"{len(rows) - len(refused)} of {len(rows)} sessions passed."]
    lines += [f"{row['subject']}/{row['session']}: {row['reasons'][0]}" for row in refused]
    data = {"sessions": rows, "passed": not refused, "warnings": warnings}
    if any("error" in row["codes"] for row in refused):
        return Answer(data, lines, ERROR)
    return Answer(data, lines, POOR_QUALITY if refused else 0)
