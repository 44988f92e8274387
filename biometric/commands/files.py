"""Commands that look at recordings, and need no gallery."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from biometric.commands.execution import POOR_QUALITY, Answer, Table
from biometric.commands.options import Gating, Paths, ProtocolOptions, Reading


def inspect(file: Annotated[Path, Argument(help="Any recording.", show_default=False)], reading: Reading) -> Answer:
    """Describe a file as it is read."""
    from biometric.readers.contents import FileRecord
    from biometric.readers.files import read_file
    from biometric.readers.selection import select

    contents = read_file(file, options := reading.options())
    numbers = options.records or range(1, len(contents.records) + 1)
    records = []
    for number in numbers:
        [signal] = select(contents.records, replace(options, records=(number,)), str(file))
        records.append(
            (
                FileRecord.of(signal) if options.channels else replace(contents.records[number - 1], signal=signal)
            ).summary()
        )
    rows = [
        (
            n,
            r["kind"],
            f"{r['rate_hz']:g}",
            r["samples"],
            r["holds"],
            "-" if r["first_uv"] is None else f"{r['first_uv']:.7g}",
            ", ".join(r["channel_names"][:12]) + f" … ({r['channels']})" * (r["channels"] > 12),
        )
        for n, r in zip(numbers, records)
    ]
    table = Table(("Record", "Kind", "Rate (Hz)", "Samples", "Holds", "First (µV)", "Channels"), rows)
    data = {"format": contents.format, "records": records, "warnings": contents.notes}
    codes = [f"{code[:30]} ({count})" for code, count in records[0].get("events", {}).items()]
    return Answer(data, [f"{file}: {contents.format}", table, *[f"Event codes: {', '.join(codes)}"] * bool(codes)])


def quality(
    paths: Paths,
    gating: Gating,
    protocol_options: ProtocolOptions,
    reading: Reading,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw waveforms and spectra to this image.")] = None,
) -> Answer:
    """Measure a session and say whether it is good enough."""
    from biometric.features.inference import infer_protocol
    from biometric.preprocessing.conform import conform
    from biometric.quality.gate import assess, summary

    session = reading.session(paths)
    protocol = infer_protocol([session], protocol_options.spec())
    signals = conform(session, protocol)
    verdict = assess(signals, protocol, gating.gate())
    if plot:
        from biometric.quality.plot import plot_quality

        plot_quality(signals, protocol, verdict, plot)
    shown = [
        name for name, v in next(iter(verdict.stimuli.values())).items() if v is not None or not protocol.recordings
    ]
    rows = [
        (name, *("unavailable" if m[k] is None else f"{m[k]:.3f}" for k in shown))
        for name, m in verdict.stimuli.items()
    ]
    lines: list[str | Table] = [
        f"{session.source}: {protocol}",
        Table(("Stimulus", *shown), rows),
        "Passed." if verdict else "Refused: record again.",
        *verdict.reasons,
    ]
    return Answer(summary(verdict, signals, protocol), lines, 0 if verdict else POOR_QUALITY)
