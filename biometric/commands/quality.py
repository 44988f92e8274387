"""`quality`, for one session or a whole data set."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from biometric.commands.decisions import explanation
from biometric.commands.execution import ERROR, POOR_QUALITY, Answer, Table
from biometric.commands.options import AveragingOptions, Gating, LiveOptions, OptionalPaths, ProtocolOptions, Reading
from biometric.errors import BiometricError

if TYPE_CHECKING:
    from biometric.protocol import ProtocolSpec
    from biometric.quality.gate import Gate
    from biometric.readers.contents import ReadOptions
    from biometric.session import Session


def quality(
    gating: Gating,
    protocol_options: ProtocolOptions,
    reading: Reading,
    live: LiveOptions,
    averaging: AveragingOptions,
    paths: OptionalPaths = None,
    dataset: Annotated[Path | None, Option(metavar="DATASET", help="Give a row for each of its sessions.")] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw waveforms and spectra to this image.")] = None,
) -> Answer:
    """Measure a session and say whether it is good enough."""
    if live.is_chosen(averaging, bool(paths or dataset)):
        from biometric.commands.live import LiveRun

        return LiveRun(live, averaging, reading).quality(protocol_options.spec(), gating.gate(), plot)
    if dataset and not paths and not plot:
        return _of_dataset(dataset, reading.options(), protocol_options.spec(), gating.gate())
    if dataset or not paths:
        raise BiometricError("`quality` takes either one session or one data set.", "give PATH, or --dataset alone.")
    return of_session(reading.session(paths), protocol_options.spec(), gating.gate(), plot)


def of_session(session: "Session", spec: "ProtocolSpec", gate: "Gate", plot: Path | None = None) -> Answer:
    from biometric.api.quality import SessionQuality
    from biometric.modalities import modality_of

    result = SessionQuality(session, spec, gate)
    if plot:
        result.save_plot(plot)
    lines: list[str | Table] = [
        f"{result.source}: {result.protocol}",
        Table(*modality_of(result.protocol).tabulate(result.verdict)),
        "Passed." if result else "Refused: record again.",
        *explanation(result.verdict),
    ]
    return Answer(result.to_json(), lines, 0 if result else POOR_QUALITY)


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
    lines: list[str | Table] = [Table(("Subject", "Session", *measures, "Verdict"), cells)]
    lines += [f"{len(rows) - len(refused)} of {len(rows)} sessions passed."]
    lines += [f"{row['subject']}/{row['session']}: {row['reasons'][0]}" for row in refused]
    data = {"sessions": rows, "passed": not refused, "warnings": warnings}
    if any("error" in row["codes"] for row in refused):
        return Answer(data, lines, ERROR)
    return Answer(data, lines, POOR_QUALITY if refused else 0)
