"""Options that several commands share."""

import getpass
import math
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from biometric.commands.execution import Table, layout, typed_options
from biometric.support.errors import BiometricError
from biometric.support.names import record_numbers, split

if TYPE_CHECKING:
    from biometric.gallery import Gallery
    from biometric.gallery.requirements import Requirements
    from biometric.quality.gate import Gate
    from biometric.readers.contents import ReadOptions
    from biometric.readers.raw import Expected
    from biometric.values.protocol import ProtocolSpec
    from biometric.values.session import Session

Subject = Annotated[str, Argument(metavar="SUBJECT", help="The person's name or code.", show_default=False)]
Paths = Annotated[list[Path], Argument(metavar="PATH...", help="A session's folder, or its files.", show_default=False)]
OptionalPaths = Annotated[
    list[Path] | None, Argument(metavar="[PATH...]", help="A session's folder, or its files.", show_default=False)
]
Dataset = Annotated[Path, Argument(help="A folder of <subject>/<session>/..., or a manifest.", show_default=False)]
Stimuli = Annotated[list[str] | None, Option("--stimulus", metavar="NAME", help="Use only this stimulus. Repeatable.")]
NewFolder = Annotated[Path, Argument(metavar="DIR", help="A new or empty folder.", show_default=False)]
Report = Annotated[Path | None, Option(metavar="FILE.html", help="Write a page with plots.")]
Plots = Annotated[str | None, Option(metavar="svg|pdf", help="Also save the page's plots, in the folder FILE-plots.")]
Yes = Annotated[bool, Option("--yes", "-y", help="Do not ask first.")]


def check_report(path: Path | None, plots: str | None, flag: str = "--report") -> None:
    """An earlier page may be replaced, but not a gallery or a recording."""
    if path and path.exists() and path.suffix.casefold() not in (".html", ".htm"):
        raise BiometricError(f"{path} already exists, and is no web page.", "end the report's name with .html.")
    if plots is not None:
        from biometric.evaluation.reports.page import check_plot_format

        check_plot_format(plots)
        if not path:
            raise BiometricError("--plots saves the plots of a page.", f"add {flag} FILE.html.")


def describe_report(written: list[Path]) -> str:
    page, *plots = written
    return f"Wrote {page}, and {len(plots)} plot(s) in {plots[0].parent}." if plots else f"Wrote {page}."


def ask_first(question: str, yes: bool, listed: Table | None = None) -> None:
    if yes:
        return
    if listed:
        print(layout(listed), file=sys.stderr)
    if sys.stdin.isatty():
        print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
        if sys.stdin.readline().strip().lower() in ("y", "yes"):
            return
    raise BiometricError("Not confirmed, so nothing was changed.", "add --yes.")


def secret(key_file: Path | None, variable: str, prompt: str, flag: str, new: bool = False) -> dict[str, Any]:
    """From a key file, the environment or a prompt. Never from an argument, which other users could see."""
    if key_file:
        return {"key_file": key_file}
    if variable in os.environ:
        return {"passphrase": os.environ[variable]}
    if not sys.stdin.isatty():
        raise BiometricError(
            f"{prompt} not given, and there is no terminal to ask at.", f"use {flag} or set {variable}."
        )
    passphrase = getpass.getpass(f"{prompt}: ")
    if new and getpass.getpass("Again: ") != passphrase:
        raise BiometricError("The two passphrases differ.", "try again.")
    return {"passphrase": passphrase}


@dataclass(frozen=True)
class Access:
    db: Annotated[Path | None, Option(envvar="BIOMETRIC_DB", metavar="FILE", help="The gallery.")] = None
    key_file: Annotated[
        Path | None, Option(metavar="FILE", help="Its key file. Without one: BIOMETRIC_PASSPHRASE, or a prompt.")
    ] = None

    @property
    def path(self) -> Path:
        if self.db is None:
            raise BiometricError("No gallery was named.", "give --db FILE, or set BIOMETRIC_DB.")
        return self.db

    def words(self) -> list[str]:
        """These options as they are typed."""
        return ["--db", str(self.path), *(["--key-file", str(self.key_file)] if self.key_file else [])]

    def secret(self, new: bool = False) -> dict[str, Any]:
        return secret(self.key_file, "BIOMETRIC_PASSPHRASE", "Passphrase", "--key-file", new)

    def arguments(self) -> dict[str, Any]:
        """Those of `Gallery.open`. Nobody is asked for the secret of a gallery that is not there."""
        if not self.path.exists():
            raise BiometricError(
                f"There is no gallery at {self.path}.", "check --db, or create one with `biometric init`."
            )
        return {"path": self.path, **self.secret()}

    def open(self) -> "Gallery":
        from biometric.gallery import Gallery

        return Gallery.open(**self.arguments())


@dataclass(frozen=True)
class OptionalAccess(Access):
    """BIOMETRIC_DB does not count, since these commands must not come to need a secret unasked."""

    db: Annotated[Path | None, Option(metavar="FILE", help="Use this gallery's set-up.")] = None

    def requirements(self) -> "Requirements":
        from biometric.gallery.requirements import Requirements

        if self.db is None:
            return Requirements()
        with self.open() as gallery:
            return gallery._requirements()


@dataclass(frozen=True)
class Reading:
    stimulus: Stimuli = None
    rate: Annotated[
        float | None, Option(metavar="HZ", help="The sampling rate, if the file lacks or misstates it.")
    ] = None
    unit: Annotated[str | None, Option(help="V, mV, uV or nV, if the file lacks or misstates it.")] = None
    record: Annotated[list[str] | None, Option(metavar="N", help="Which of a file's records. Repeatable.")] = None
    channel: Annotated[list[str] | None, Option(metavar="NAME", help="Use only this channel. Repeatable.")] = None
    sub_averages: Annotated[
        bool, Option("--sub-averages", help="A matrix's or table's traces are sub-averages, not channels.")
    ] = False
    variable: Annotated[str | None, Option(metavar="NAME", help="Which array of a .mat or .npz, as eeg.data.")] = None
    axes: Annotated[str | None, Option(metavar="ORDER", help="An array's axes, as samples,channels,trials.")] = None
    trials: Annotated[bool, Option("--trials", help="An array's repeats are single trials, not sub-averages.")] = False
    task: Annotated[str | None, Option(metavar="NAME", help="Which task of a BIDS data set.")] = None

    def options(self) -> "ReadOptions":
        from biometric.readers.contents import ReadOptions

        records = record_numbers(self.record)
        return ReadOptions(
            self.rate,
            self.unit,
            split(self.stimulus),
            records,
            split(self.channel),
            self.sub_averages,
            variable=self.variable,
            axes=split([self.axes] if self.axes else []),
            trials=self.trials,
            task=self.task,
        )

    def check_found(self, paths: list[Path]) -> None:
        """A mistyped path is named before anyone is asked for a secret."""
        if missing := [path for path in paths if not path.exists()]:
            from biometric.readers.files import read_file

            read_file(missing[0], self.options())

    def session(
        self, paths: list[Path], expected: "Expected", averaging: "AveragingOptions | None" = None
    ) -> "Session":
        from biometric.readers.raw import read_visit

        return read_visit(paths, self.options(), expected, averaging.given() if averaging else {})


@dataclass(frozen=True)
class ProtocolOptions:
    f0: Annotated[float | None, Option("--f0", metavar="HZ", help="The stimuli's F0; 0 for none. Else estimated.")] = (
        None
    )
    ffr: Annotated[str | None, Option(help="Which FFR to use: envelope (default), spectral or both.")] = None

    def spec(self) -> "ProtocolSpec":
        from biometric.values.protocol import ProtocolSpec

        return ProtocolSpec(f0_hz=self.f0, ffr=self.ffr or "envelope")


@dataclass(frozen=True)
class Gating:
    preset: Annotated[str | None, Option("--preset", "--quality", help="The quality gate: default or strict.")] = None
    rule: Annotated[str | None, Option(help="Which stimuli must reach a limit: mean (default), all or any.")] = None
    limit: Annotated[
        list[str] | None, Option(metavar="MEASURE=VALUE", help="Set a limit, as in pcc_time=0.4. Repeatable.")
    ] = None

    @property
    def given(self) -> bool:
        return bool(self.preset or self.rule or self.limit)

    def gate(self) -> "Gate":
        from biometric.quality.gate import Gate

        try:
            limits = {name.strip(): float(value) for name, value in (text.split("=") for text in self.limit or ())}
        except ValueError:
            raise BiometricError(
                f"Cannot read --limit {' '.join(self.limit or ())}.", "write it as pcc_time=0.4."
            ) from None
        return Gate(self.preset or "default", self.rule or "mean", limits)


@dataclass(frozen=True)
class Deciding:
    fmr: Annotated[float | None, Option(help="The false match rate to aim for; 0.01 is 1%. Else the gallery's.")] = None
    threshold: Annotated[float | None, Option(help="Decide by this score instead.")] = None


@dataclass(frozen=True)
class AveragingOptions:
    event: Annotated[
        list[str] | None,
        Option(metavar="NAME=CODE[,CODE]", help="A stimulus and its code, or its two polarities' codes. Repeatable."),
    ] = None
    pulses: Annotated[
        str | None, Option(metavar="CHANNEL", help="Decode the triggers from the pulses of `stimuli --sequence`.")
    ] = None
    event_mask: Annotated[int, Option(min=1, max=2**24, help="The trigger bits that count: 255 for eight.")] = 0xFFFF
    reference: Annotated[list[str] | None, Option(metavar="NAME", help="Subtract these channels' mean.")] = None
    band: Annotated[
        tuple[float, float] | None, Option(metavar="LOW HIGH", help="In Hz; 0 for no edge. Else 20 3000.")
    ] = None
    window: Annotated[tuple[float, float], Option(metavar="START END", help="In ms from the sound.")] = (0, 106.6)
    delay: Annotated[float, Option(metavar="MS", help="From the trigger to the sound at the ear.")] = 0.0
    reject: Annotated[float, Option(metavar="UV", help="Drop sweeps that exceed ± this; 0 keeps all.")] = 23.8
    repeats: Annotated[int, Option("--repeats", min=1, max=100, help="How many sub-averages.")] = 2
    baseline: Annotated[bool, Option("--baseline", help="Subtract each sweep's mean up to the sound.")] = False

    def refuse_for_data_set(self) -> None:
        if self.given():
            raise BiometricError("The options for averaging are for one visit.", "run `biometric average` on each.")

    def given(self) -> dict[str, Any]:
        """The settings that were typed, by their names in `Averaging`. A gallery's set-up supplies the others."""
        if not (typed := typed_options.get() & vars(self).keys()):
            return {}
        from biometric.readers.raw import typed_events

        settings = {
            "event": ("events", typed_events(self.event or ())),
            "pulses": ("pulses", self.pulses),
            "event_mask": ("event_mask", self.event_mask),
            "reference": ("reference", split(self.reference)),
            "band": ("band_hz", self.band),
            "window": ("window_ms", self.window),
            "delay": ("delay_ms", self.delay),
            "reject": ("reject_uv", self.reject),
            "repeats": ("sub_averages", self.repeats),
            "baseline": ("baseline", self.baseline),
        }
        return dict(settings[name] for name in typed)


@dataclass(frozen=True)
class LiveOptions:
    live: Annotated[
        str | None, Option(metavar="SOURCE", help="Follow a folder that exports arrive in, or lsl:NAME.")
    ] = None
    save: Annotated[
        Path | None, Option(metavar="DIR", help="With --live: keep what was recorded, in a new folder.")
    ] = None
    wait: Annotated[
        float | None,
        Option(min=0.1, max=3600, metavar="S", help="Give up on a silent source. Else 10; 600 for a folder."),
    ] = None
    block: Annotated[
        float | None, Option(min=1, max=60, metavar="S", help="A stream's seconds in a block. Else 15; 5 for EEG.")
    ] = None
    markers: Annotated[str | None, Option(metavar="NAME", help="Take the triggers from this LSL marker stream.")] = None

    def is_chosen(self, has_files: bool) -> bool:
        if self.live is None and self != LiveOptions():
            raise BiometricError("Some of these options work only with --live.", "add --live SOURCE.")
        if self.live is not None and (has_files or not self.live):
            raise BiometricError("--live takes one source, in place of files.", "give a folder, or lsl:NAME.")
        if any(math.isnan(seconds or 0) for seconds in (self.wait, self.block)):
            raise BiometricError("--wait and --block take seconds.", "give a number.")
        return self.live is not None


@dataclass(frozen=True)
class Dates:
    since: Annotated[str | None, Option(metavar="DATE", help="The first day, as YYYY-MM-DD.")] = None
    until: Annotated[str | None, Option(metavar="DATE", help="The last day.")] = None
