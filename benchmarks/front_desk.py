"""A year's work at a front desk, with simulated listeners: the steps, and the process that takes them."""

import itertools
import random
import sqlite3
import time
from contextlib import closing
from datetime import date, datetime, timedelta
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from benchmarks.galleries import STRANGERS, visit
from biometric.commands.options import Access, Dates
from biometric.commands.reporting import report
from biometric.gallery.served import ServedGallery
from biometric.gallery.storage import audit_log
from biometric.support import days

_SHARES = {"owner": 85, "stranger": 5, "erased name": 3, "identify": 7}
DECISIONS = (*_SHARES, "ended consent")
ERASURES, KEY_CHANGES = ("erase", "purge"), ("rekey", "rotate")
NEW_YEAR, NEXT_YEAR = datetime(2025, 1, 1), datetime(2026, 1, 1)
CONSENT_UNTIL = date(2026, 12, 31)
_WEEKS, _WEEKS_A_KEY = 52, 4


class Step(NamedTuple):
    action: str
    person: int
    day: int
    """Each day gives a listener's session fresh noise."""
    when: datetime


class Done(NamedTuple):
    outcome: str
    score: float | None
    seconds: float
    report: dict[str, Any] | None = None


def name(person: int) -> str:
    """Of one length, so that no name is a part of another."""
    return f"sim{person:05}"


def form(person: int) -> str:
    """It holds the name, so that a search for an erased name would also find a consent that stayed."""
    return f"signed by {name(person)}"


def set_clock(when: datetime) -> None:
    """For this whole process. Some modules import `days.now` by name, so it is the clock behind it that is replaced."""
    vars(days)["time"] = SimpleNamespace(time=when.timestamp)


def plan(people: int, decisions: int, seed: int) -> list[Step]:
    """The decisions are spread evenly over the calendar. Each week one person leaves and another comes.

    Every fourth week the secret changes. Each month one person's consent ends on the 15th. They come once more at its
    end, are then purged, and another takes their place. The month's report is made on the first of the next.
    """
    dice, present, erased, steps = random.Random(seed), list(range(people)), [STRANGERS], []
    newcomers, leaving = itertools.count(people), dice.randrange(people)

    def replace(action: str, person: int, when: datetime) -> None:
        present.remove(person)
        erased.append(person)
        present.append(next(newcomers))
        steps.extend([Step(action, person, 0, when), Step("enrol", present[-1], 0, when)])

    def end_month(when: datetime) -> None:
        steps.append(Step("ended consent", leaving, decisions + 2, steps[-1].when))
        replace("purge", leaving, when)
        steps.append(Step("report", 0, 0, when))

    steps.append(Step("consent", leaving, 0, NEW_YEAR))
    for week in range(_WEEKS):
        numbers = range(1 + week * decisions // _WEEKS, 1 + (week + 1) * decisions // _WEEKS)
        for day, action in zip(numbers, dice.choices(list(_SHARES), list(_SHARES.values()), k=len(numbers))):
            when = NEW_YEAR + (NEXT_YEAR - NEW_YEAR) * day / (decisions + 1)
            if when.month != steps[-1].when.month:
                end_month(first := datetime(when.year, when.month, 1))
                steps.append(Step("consent", leaving := dice.choice(present), 0, first))
            steps.append(Step(action, dice.choice(erased if action == "erased name" else present), day, when))
            if day == numbers[len(numbers) // 2]:
                replace("erase", dice.choice([person for person in present if person != leaving]), when)
                if week % _WEEKS_A_KEY == 0:
                    steps.append(Step("rotate" if week % (2 * _WEEKS_A_KEY) else "rekey", 0, 0, when))
    end_month(NEXT_YEAR)
    return steps


def work(db: Path, keys: list[Path], steps: list[Step], pipe: Connection) -> None:
    """Sends None before each step, and its `Done` after it. `keys[0]` opens the gallery."""
    with ServedGallery.open(db, key_file=keys[0]) as gallery:
        desks = gallery.tokens()
        for action, person, day, when in steps:
            set_clock(when)
            audit_log.actor.set(desks[day % len(desks)] if action in DECISIONS else None)
            session = visit(STRANGERS + day if action == "stranger" else person, day)
            pieces = _pieces(gallery, name(person)) if action in ERASURES else []
            pipe.send(None)
            start, outcome, score, counted = time.perf_counter(), "", None, None
            if action in DECISIONS:
                decide = gallery.identify if action == "identify" else partial(gallery.verify_concealed, name(person))
                result = decide(session)
                outcome, score = result.decision, result.score
            elif action == "enrol":
                gallery.enroll(
                    name(person), session, force=True, consent_form=form(person), consent_until=CONSENT_UNTIL
                )
            elif action == "erase":
                gallery.delete(name(person))
            elif action == "consent":
                gallery.consent(name(person), form=form(person), until=when.replace(day=15))
            elif action == "purge":
                gallery.purge()
            elif action == "report":
                last = when.date() - timedelta(days=1)
                counted = report(Access(db, keys[0]), Dates(str(last.replace(day=1)), str(last))).data
            else:
                gallery.rekey(key_file=keys[1], rotate=action == "rotate")
                keys.reverse()
            seconds = time.perf_counter() - start
            if pieces:
                content = b"".join(file.read_bytes() for file in db.parent.glob(f"{db.name}*"))
                outcome = "scraps" if any(piece in content for piece in pieces) else "clean"
            pipe.send(Done(outcome, score, seconds, counted))


def _pieces(gallery: ServedGallery, subject: str) -> list[bytes]:
    """The digest that marks every row that the person ever had, and the two ends of some of today's."""
    owner = gallery._repository.store.owner(subject)
    with closing(sqlite3.connect(gallery.path)) as file:
        rows = file.execute("SELECT sealed FROM records WHERE owner = ? AND number < 2", (owner,)).fetchall()
    return [owner, *(piece for [sealed] in rows for piece in (sealed[1:17], sealed[-16:]))]
