"""A first minute with no data."""

import secrets
import tempfile
from pathlib import Path
from typing import Annotated

from typer import Option

from biometric.commands.decisions import headline
from biometric.commands.evaluation import describe_benchmark
from biometric.commands.execution import Answer, Table
from biometric.commands.options import NewFolder
from biometric.progress import track

_DEMO_SEED, _DEMO_PEOPLE = 1, 12
_DAYS = ("test", "retest")


def demo() -> Answer:
    """See it work, on simulated listeners."""
    from biometric.evaluation.benchmark import Plan, run_benchmark
    from biometric.evaluation.corpus import make_corpus
    from biometric.gallery import Gallery
    from biometric.gallery.results import Identification, Verification
    from biometric.matching.catalogue import DEFAULT
    from biometric.protocol import ProtocolSpec
    from biometric.simulation.listeners import Listener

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
    lines: list[str | Table] = [
        "All listeners here are SIMULATED: this shows how it works, not how accurate it is.",
        "",
        f"Enrolled {len(enrolled)} people in a temporary encrypted gallery.",
    ]
    for story, result in steps.items():
        lines += ["", f"{story}.", f"  {headline(result)}", *(f"  {reason}" for reason in result.reasons[:1])]
    plan = Plan([DEFAULT, "pcc-time", "pcc-sum"], tradeoffs=False)
    outcome = run_benchmark(make_corpus(sessions, ProtocolSpec(), simulated=True), plan).summary
    lines += [
        "",
        *describe_benchmark(outcome, detailed=False),
        "",
        "Next: `biometric quality FOLDER` on a session of your own.",
    ]
    decisions = [{"story": story, "decision": result.decision} for story, result in steps.items()]
    return Answer({"simulated": True, "enrolled": enrolled, "steps": decisions, "results": outcome["results"]}, lines)


def simulate(
    folder: NewFolder,
    subjects: Annotated[int, Option(min=1, help="How many listeners.")] = 14,
    seed: Annotated[int, Option(min=0, help="The same seed gives the same files.")] = 0,
    f0: Annotated[float, Option("--f0", min=70, max=390, metavar="HZ", help="The vowels' F0.")] = 100.0,
) -> Answer:
    """Write a data set of simulated listeners."""
    from biometric.readers.datasets import SIMULATED_MARK
    from biometric.readers.writing import new_folder, write_session
    from biometric.simulation.listeners import Listener

    new_folder(folder)
    (folder / SIMULATED_MARK).write_text(f"Simulated listeners (seed {seed}). They say nothing about real accuracy.\n")
    for number in track(range(1, subjects + 1), "Simulating"):
        for day, name in enumerate(_DAYS):
            subject = f"S{number:0{max(2, len(str(subjects)))}}"
            write_session(Listener(seed, number, f0).session(day), folder / subject / name)
    data = {"simulated": True, "path": str(folder), "subjects": subjects, "sessions": _DAYS}
    return Answer(data, [f"Wrote {subjects} SIMULATED listeners, each with sessions test and retest, to {folder}."])
