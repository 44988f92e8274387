"""`quality`, for one session or a whole data set."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from biometric.commands.decisions import explanation
from biometric.commands.execution import ERROR, POOR_QUALITY, Answer, Table
from biometric.commands.options import AveragingOptions, Gating, LiveOptions, OptionalPaths, ProtocolOptions, Reading
from biometric.errors import BiometricError
from biometric.progress import track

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
    from biometric.modalities import infer_modality

    modality = infer_modality([session], spec)
    conformed = modality.conform(session)
    verdict = modality.assess(conformed, gate)
    if plot:
        from biometric.quality.plot import plot_quality

        plot_quality(session.source, modality.panels(conformed), verdict, plot)
    lines: list[str | Table] = [
        f"{session.source}: {modality.protocol}",
        Table(*modality.tabulate(verdict)),
        "Passed." if verdict else "Refused: record again.",
        *explanation(verdict),
    ]
    return Answer(modality.summarise(conformed, verdict), lines, 0 if verdict else POOR_QUALITY)


def _of_dataset(dataset: Path, options: "ReadOptions", spec: "ProtocolSpec", gate: "Gate") -> Answer:
    """Each session is judged as it would be alone. One that cannot be read gets its error as its row."""
    from biometric.readers.datasets import is_simulated, list_sessions

    rows: list[dict[str, Any]] = []
    warnings = [f"{dataset} is SIMULATED."] if is_simulated(dataset) else []
    for listed in track(list_sessions(dataset, options.task), "Measuring"):
        try:
            found = of_session(listed.read(options), spec, gate).data
        except BiometricError as error:
            found = {"passed": False, "reasons": [f"{error} Hint: {error.hint}"], "codes": ["error"], "stimuli": {}}
        rows.append({"subject": listed.subject, "session": listed.name} | found)
    means = [_means(row["stimuli"]) for row in rows]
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


def _means(stimuli: dict[str, dict[str, float | None]]) -> dict[str, float]:
    taken: dict[str, list[float]] = {}
    for measured in stimuli.values():
        for name, value in measured.items():
            if value is not None:
                taken.setdefault(name, []).append(value)
    return {name: sum(values) / len(values) for name, values in taken.items()}
