"""A first minute with no data."""

import secrets
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from biometric.commands.decisions import headline
from biometric.commands.evaluation import describe_benchmark
from biometric.commands.execution import Answer, Table
from biometric.commands.options import NewFolder
from biometric.support.errors import BiometricError

if TYPE_CHECKING:
    from biometric.decision.results import Verification
    from biometric.gallery import Gallery
    from biometric.simulation.listeners import Listener
    from biometric.values.session import Session

_DEMO_SEED, _DEMO_PEOPLE = 1, 12
_DAYS = ("test", "retest")
_BLOCKS, _BLOCK_S = 96, 15


def demo() -> Answer:
    """See it work, on simulated listeners."""
    from biometric.decision.results import Identification, Verification
    from biometric.evaluation.benchmark import Plan, run_benchmark
    from biometric.evaluation.data.loading import make_corpus
    from biometric.gallery import Gallery
    from biometric.matching.catalogue import DEFAULT
    from biometric.simulation.listeners import Listener
    from biometric.values.protocol import ProtocolSpec

    people = {f"sim{number:02}": Listener(_DEMO_SEED, number) for number in range(1, _DEMO_PEOPLE + 1)}
    sessions = {(name, day): person.session(k) for name, person in people.items() for k, day in enumerate(_DAYS)}
    with (
        tempfile.TemporaryDirectory() as folder,
        Gallery.create(Path(folder, "demo.db"), passphrase=secrets.token_hex(), f0_hz=100) as gallery,
    ):
        enrolled = [name for name in people if gallery.enroll(name, sessions[name, "test"])]
        steps: dict[str, Verification | Identification] = {
            "sim01 comes back on another day": gallery.verify("sim01", sessions["sim01", "retest"]),
            "sim02 claims to be sim01": gallery.verify("sim01", sessions["sim02", "retest"]),
            "sim03 gives no name": gallery.identify(sessions["sim03", "retest"]),
            "A stranger gives no name": gallery.identify(Listener(_DEMO_SEED, 0).session(1)),
            "sim04 gives a noisy session": gallery.verify("sim04", people["sim04"].session(1, noise=8)),
        }
        attempts = {
            "sim05 is checked while the recording runs": _attempt(gallery, "sim05", people["sim05"].session(1)),
            "sim06 claims to be sim05 in the same way": _attempt(gallery, "sim05", people["sim06"].session(1)),
        }
    lines: list[str | Table] = [
        "All listeners here are SIMULATED: this shows how it works, not how accurate it is.",
        "",
        f"Enrolled {len(enrolled)} people in a temporary encrypted gallery.",
    ]
    for story, result in steps.items():
        lines += ["", f"{story}.", f"  {headline(result)}", *(f"  {reason}" for reason in result.reasons[:1])]
    for story, (result, seconds) in attempts.items():
        stop = f"  Stopped after {seconds} s of a simulated {_BLOCKS * _BLOCK_S // 60}-minute session."
        lines += ["", f"{story}.", f"  {headline(result)}", stop]
    plan = Plan([DEFAULT, "pcc-time", "pcc-sum"], tradeoffs=False)
    outcome = run_benchmark(make_corpus(sessions, ProtocolSpec(), simulated=True), plan).summary
    lines += [
        "",
        *describe_benchmark(outcome, detailed=False),
        "",
        "Next: `biometric quality FOLDER` on a session of your own.",
    ]
    decisions = [{"story": story, "decision": result.decision} for story, result in steps.items()]
    stops = [
        {"story": story, "decision": result.decision, "seconds": seconds}
        for story, (result, seconds) in attempts.items()
    ]
    data = {"simulated": True, "enrolled": enrolled, "steps": decisions, "attempts": stops}
    return Answer({**data, "results": outcome["results"]}, lines)


def _attempt(gallery: "Gallery", subject: str, session: "Session") -> tuple["Verification", int]:
    """The decision on a session that arrives in blocks, and the seconds of it that were needed."""
    from biometric.simulation.short_probes import split_session

    with gallery.attempt(subject) as attempt:
        for block in split_session(session, _BLOCKS, _DEMO_SEED):
            if attempt.add(block).decision != "continue":
                break
        return attempt.finish(), attempt.status.blocks * _BLOCK_S


def simulate(
    folder: NewFolder,
    subjects: Annotated[int, Option(min=1, help="How many listeners.")] = 14,
    seed: Annotated[int, Option(min=0, help="The same seed gives the same files.")] = 0,
    f0: Annotated[float, Option("--f0", min=70, max=390, metavar="HZ", help="The vowels' F0.")] = 100.0,
    sequence: Annotated[
        Path | None, Option(metavar="FILE.wav", help="Write one listener's raw recording of this sequence instead.")
    ] = None,
    listener: Annotated[int | None, Option(min=1, help="With --sequence: who listens. 1, the default, is S01.")] = None,
    day: Annotated[int | None, Option(min=0, help="With --sequence: 0 is test, and 1, the default, retest.")] = None,
) -> Answer:
    """Write a data set of simulated listeners, or one's raw recording."""
    from biometric.api import simulation
    from biometric.simulation.listeners import Listener

    if sequence is not None:
        return _record(folder, sequence, Listener(seed, listener or 1, f0), 1 if day is None else day)
    if listener is not None or day is not None:
        raise BiometricError("--listener and --day are for a raw recording.", "add --sequence FILE.wav.")
    simulation.write_listeners(folder, subjects, seed, f0)
    data = {"simulated": True, "path": str(folder), "subjects": subjects, "sessions": simulation.SESSIONS}
    return Answer(data, [f"Wrote {subjects} SIMULATED listeners, each with sessions test and retest, to {folder}."])


def _record(folder: Path, wav: Path, listener: "Listener", day: int) -> Answer:
    from biometric.api.simulation import new_marked_folder
    from biometric.simulation.listening import listen
    from biometric.simulation.raw_file import write_raw

    recording = listen(wav, listener, day)
    new_marked_folder(folder, listener.seed)
    write_raw(recording, path := folder / "raw.vhdr")
    seconds = recording.samples / recording.rate_hz
    lines = [
        f"Wrote {seconds:.0f} s of SIMULATED listener {listener.number}, day {day}, to {path}.",
        f"Next: biometric average {path} --pulses Pulses --out {folder / 'session'}",
    ]
    data = {"simulated": True, "path": str(path), "listener": listener.number, "day": day, "seconds": seconds}
    return Answer(data, lines)
