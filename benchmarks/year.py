"""Plays a year at a front desk, with kills, and checks speed, size, losses, erasure, consent and reports."""

import argparse
import multiprocessing
import random
import re
import sqlite3
import statistics
import tempfile
import time
from collections import Counter
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from benchmarks import front_desk
from benchmarks.faults import opens
from benchmarks.front_desk import DECISIONS, ERASURES, KEY_CHANGES, Done, Step, name, plan, set_clock, work
from benchmarks.galleries import visit
from benchmarks.measuring import machine, show
from biometric.gallery.bulk import BulkGallery, Entry
from biometric.gallery.decisions import consents, replay
from biometric.gallery.served import ServedGallery
from biometric.gallery.storage.secrets import keygen
from biometric.support import progress

_GROWING = ("log", "fingerprint", "sketches")
_COMPARED, _REPLAYED = 100, 1000
_REPORTED: dict[str, tuple[str, dict[str, Any]]] = {
    "attempts": ("verify", {}),
    "accepted": ("verify", {"outcome": "accept"}),
    "rejected": ("verify", {"outcome": "reject"}),
    "retried": ("verify", {"outcome": "retry"}),
    "locked": ("verify", {"outcome": "locked"}),
    "enrolments": ("enroll", {}),
    "forced": ("enroll", {"forced": True}),
    "searches": ("identify", {}),
    "identified": ("identify", {"outcome": "identified"}),
    "erased": ("delete", {}),
    "purged": ("delete", {"cause": "consent"}),
}
"""For a count of the log that shares no code with `report`: the action and details that make each of its figures."""


class Year:
    def __init__(self, folder: Path, people: int, decisions: int, seed: int = 0) -> None:
        self.db, self.keys = folder / "lab.db", [folder / "one.key", folder / "other.key"]
        self.journal = folder / "lab.db-journal"
        self.steps, self.dice = plan(people, decisions, seed), random.Random(seed)
        self.done: dict[int, Done] = {}
        """The steps that were acknowledged, by their place in `steps`."""
        self.kills: Counter[str] = Counter()
        self.present = {name(person) for person in range(people)}
        for key in self.keys:
            keygen(key)
        set_clock(front_desk.NEW_YEAR)
        with BulkGallery.create(self.db, key_file=self.keys[0], f0_hz=100) as gallery:
            entries = [Entry(name(person), visit(person, 0)) for person in range(people)]
            gallery.enroll_batch(entries, force=True, consent=consents.checked("first form", front_desk.CONSENT_UNTIL))
            # Fitting the first model is no part of the first hundred decisions, or they would be easy to match.
            gallery.identify(visit(0, decisions + 1))
            self.first_entry = len(gallery.log().entries)
        with ServedGallery.open(self.db, key_file=self.keys[0]) as served:
            for desk in ("east desk", "west desk"):
                served.create_token("operator", desk)

    def play(self, kills: int) -> None:
        """Half of the kills are aimed at decisions, and half at the other steps that write."""
        middle = [
            n for n in range(_COMPARED + 10, len(self.steps) - _COMPARED - 10) if self.steps[n].action != "report"
        ]
        groups = [[n for n in middle if (self.steps[n].action in DECISIONS) == wanted] for wanted in (True, False)]
        aims = sorted(n for group in groups for n in self.dice.sample(group, min(kills // 2, len(group))))
        start = 0
        for aim in progress.track([*aims, len(self.steps)], "Playing the year"):
            if aim >= start:
                start = self._run(start, aim)
        set_clock(front_desk.NEXT_YEAR)

    def _run(self, start: int, aim: int) -> int:
        """Kills the worker soon after step `aim` begins. Gives the step to go on from."""
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["benchmarks.front_desk"])
        ours, theirs = context.Pipe(duplex=False)
        worker = context.Process(target=work, args=(self.db, self.keys, self.steps[start:], theirs))
        worker.start()
        theirs.close()
        place, is_begun = start, False
        with suppress(EOFError):
            while True:
                is_begun = (said := ours.recv()) is None
                if not is_begun:
                    self.done[place] = said
                    self._note(self.steps[place])
                    place += 1
                elif place == aim:
                    self._wait_for_a_write()
                    worker.kill()  # SIGKILL
        worker.join()
        if worker.exitcode not in (0, -9):
            raise RuntimeError(f"The worker failed at step {place}.")
        if aim < len(self.steps):
            self.kills.update(all=1, writing=self.journal.exists())
        return place + 1 if is_begun and self._took_effect(self.steps[place]) else place

    def _wait_for_a_write(self) -> None:
        """And a moment more, so that a kill falls inside the write or just after it."""
        until = time.monotonic() + 1
        while not self.journal.exists() and time.monotonic() < until:
            time.sleep(0.0001)
        time.sleep(self.dice.uniform(0, 0.004))

    def _note(self, step: Step) -> None:
        if step.action in (*ERASURES, "enrol"):
            self.present ^= {name(step.person)}
        elif step.action in KEY_CHANGES:
            self.keys.reverse()

    def _took_effect(self, step: Step) -> bool:
        """Of a step that was cut off. A decision is not made again, and anything else is unless it was stored."""
        if step.action in DECISIONS:
            return True
        if step.action in (*ERASURES, "enrol"):
            with BulkGallery.open(self.db, key_file=self.keys[0]) as gallery:
                is_enrolled = name(step.person) in {person["subject"] for person in gallery.subjects()}
            is_stored = is_enrolled == (step.action == "enrol")
        else:
            is_stored = step.action in KEY_CHANGES and opens(self.db, self.keys[1])
        if is_stored:
            self._note(step)
        return is_stored

    def decisions(self) -> list[tuple[Step, Done]]:
        return [(self.steps[place], done) for place, done in self.done.items() if self.steps[place].action in DECISIONS]

    def reports(self) -> list[dict[str, Any]]:
        return [done.report for done in self.done.values() if done.report]

    def accepted_without_consent(self) -> int:
        """Claims on a person between the 15th of their month and their purge."""
        ends = {step.person: step.when.replace(day=16) for step in self.steps if step.action == "consent"}
        accepted = (step for step, done in self.decisions() if done.outcome == "accept")
        return sum(step.person in ends and step.when >= ends[step.person] for step in accepted)

    def failures(self) -> dict[str, int]:
        erased = [name(step.person) for step in self.steps if step.action in ERASURES]
        accepted = [step for step, done in self.decisions() if step.action == "owner" and done.outcome == "accept"]
        kept = [step for step in accepted if name(step.person) in self.present]
        with BulkGallery.open(self.db, key_file=self.keys[0]) as gallery:
            log = gallery.log()
            entries = (entry for entry in log.entries[self.first_entry :] if entry["action"] in ("verify", "identify"))
            logged = ((entry["details"]["outcome"], entry["details"]["score"]) for entry in entries)
            # `in` consumes the iterator, so this asks for the acknowledged decisions in their order.
            lost = sum((done.outcome, done.score) not in logged for _, done in self.decisions())
            sample = progress.track(kept[:: max(1, len(kept) // _REPLAYED)], "Sending accepted probes again")
            forgotten = sum(not _is_remembered(gallery, step) for step in sample)
            with gallery._transaction():
                records = gallery._repository.store.scan()
                stored = b"".join(record.subject.encode() + (record.data or b"") for record in records)
            return {
                "Acknowledged decisions not in the log": lost,
                "People lost or come back": len({person["subject"] for person in gallery.subjects()} ^ self.present),
                "Accepted probes forgotten, in a sample": forgotten,
                "Problems that `doctor` finds": len(gallery.doctor(faults=False).problems),
                "Old secrets that still open it": opens(self.db, self.keys[1]),
                "Erasures that left bytes in the file": sum(done.outcome == "scraps" for done in self.done.values()),
                "Erased or purged names in the decrypted records": sum(own.encode() in stored for own in erased),
                "Claims accepted after consent had ended": self.accepted_without_consent(),
                "Months without a report": 12 - len({own["since"] for own in self.reports()}),
                "Reports that differ from the log": sum(not _agrees(own, log.entries) for own in self.reports()),
                "Reports that name someone": sum(bool(re.search(r"sim\d", str(own))) for own in self.reports()),
            }

    def sizes_mb(self) -> tuple[float, float, float]:
        """Of the file; of the log and replay records in it; and of all its other records."""
        with closing(sqlite3.connect(self.db)) as file:
            kinds = dict(file.execute("SELECT kind, sum(length(sealed)) FROM records GROUP BY kind"))
        growing = sum(kinds.get(kind, 0) for kind in _GROWING)
        return self.db.stat().st_size / 1e6, growing / 1e6, (sum(kinds.values()) - growing) / 1e6


def _agrees(report: dict[str, Any], entries: tuple[dict[str, Any], ...]) -> bool:
    """Whether a month's totals, each token's counts and the causes of its retries are those of the log."""
    month = [
        own for own in entries if f"{datetime.fromisoformat(own['time']).astimezone():%Y-%m}-01" == report["since"]
    ]
    groups = [(report["totals"], month)]
    for token in {own["token_name"] or "(commands)" for own in month} | report["by_token"].keys():
        theirs = [own for own in month if (own["token_name"] or "(commands)") == token]
        groups.append((report["by_token"].get(token, {}), theirs))
    for shown, theirs in groups:
        for figure, (action, details) in _REPORTED.items():
            if shown.get(figure, 0) != len(_matching(theirs, action, details)):
                return False
        causes = Counter(own["details"]["cause"] for own in _matching(theirs, *_REPORTED["retried"]))
        if shown.get("fta_causes", {}) != causes:
            return False
    return report["complete"]


def _matching(entries: list[dict[str, Any]], action: str, details: dict[str, Any]) -> list[dict[str, Any]]:
    return [own for own in entries if own["action"] == action and details.items() <= own["details"].items()]


def _is_remembered(gallery: BulkGallery, step: Step) -> bool:
    """Whether an accepted probe, sent again, is refused and is known as a copy."""
    subject, session, repository = name(step.person), visit(step.person, step.day), gallery._repository
    gallery.unlock(subject)
    result = gallery.verify(subject, session)
    if result.decision != "retry":
        return result.codes == ("copy",)
    # The cohort has changed since, and its screening now refuses this probe first. So ask the copy check itself.
    with gallery._transaction():
        signature = repository.modality.replay_signature(repository.modality.conform(session))
        return replay.original(repository, repository.person(subject), signature) == replay.ACCEPTED


def main(folder: Path, people: int, decisions: int, kills: int) -> bool:
    began, year = time.perf_counter(), Year(folder, people, decisions)
    before = year.sizes_mb()
    year.play(kills)
    after, seconds = year.sizes_mb(), [done.seconds for _, done in year.decisions()]
    print(f"Simulated listeners. {machine()}. {(time.perf_counter() - began) / 60:.1f} minutes.")
    print("Acknowledged:", dict(Counter(year.steps[place].action for place in year.done)), "Kills:", dict(year.kills))
    print("Decisions:", dict(Counter(done.outcome for _, done in year.decisions())))
    totals = [own["totals"] for own in year.reports()]
    print(f"In {len(totals)} monthly reports:", {key: sum(own[key] for own in totals) for key in _REPORTED})
    print("Rejected for consent:", sum(own["rejection_causes"].get("consent", 0) for own in totals))
    show("What", "At the start", "At the end", "Ratio")
    ratios = []
    for label, summary in (("Median", statistics.median), ("Mean", statistics.fmean)):
        first, last = 1000 * summary(seconds[:_COMPARED]), 1000 * summary(seconds[-_COMPARED:])
        ratios.append(last / first)
        show(f"{label} of {_COMPARED} decisions", f"{first:.1f} ms", f"{last:.1f} ms", f"{ratios[-1]:.2f}×")
    for label, first, last in zip(("The file", "Log and replay records", "All other records"), before, after):
        show(label, f"{first:.1f} MB", f"{last:.1f} MB", "")
    print(f"Decisions that took over 1 s: {sum(own > 1 for own in seconds)}. The longest: {max(seconds):.1f} s.")
    failures = year.failures()
    for label, count in failures.items():
        print(f"{label}: {int(count)}")
    return max(ratios) <= 2 and not any(failures.values())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for option, default in (("--people", 200), ("--decisions", 20_000), ("--kills", 60)):
        parser.add_argument(option, type=int, default=default)
    progress.shown.set(True)
    with tempfile.TemporaryDirectory() as scratch:
        raise SystemExit(not main(Path(scratch), **vars(parser.parse_args())))
