"""A year's work at a front desk, with simulated listeners: the steps, and the process that takes them."""

import random
import sqlite3
import time
from contextlib import closing
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

from benchmarks.galleries import STRANGERS, visit
from biometric.gallery.served import ServedGallery

DECISIONS = ("owner", "stranger", "erased name", "identify")
_SHARES = (85, 5, 3, 7)
_WEEKS, _WEEKS_A_KEY = 52, 4


class Step(NamedTuple):
    action: str
    person: int
    day: int
    """Each day gives a listener's session fresh noise."""


class Done(NamedTuple):
    outcome: str
    score: float | None
    seconds: float


def name(person: int) -> str:
    """Of one length, so that no name is a part of another."""
    return f"sim{person:05}"


def plan(people: int, decisions: int, seed: int) -> list[Step]:
    """Each week one person leaves and another comes. Every fourth week the secret changes."""
    dice, present, erased, steps = random.Random(seed), list(range(people)), [STRANGERS], []
    for week in range(_WEEKS):
        days = range(1 + week * decisions // _WEEKS, 1 + (week + 1) * decisions // _WEEKS)
        for day, action in zip(days, dice.choices(DECISIONS, _SHARES, k=len(days))):
            steps.append(Step(action, dice.choice(erased if action == "erased name" else present), day))
            if day == days[len(days) // 2]:
                erased.append(present.pop(dice.randrange(people)))
                present.append(people + week)
                steps += [Step("erase", erased[-1], 0), Step("enrol", present[-1], 0)]
                if week % _WEEKS_A_KEY == 0:
                    steps.append(Step("rotate" if week % (2 * _WEEKS_A_KEY) else "rekey", 0, 0))
    return steps


def work(db: Path, keys: list[Path], steps: list[Step], pipe: Connection) -> None:
    """Sends None before each step, and its `Done` after it. `keys[0]` opens the gallery."""
    with ServedGallery.open(db, key_file=keys[0]) as gallery:
        for action, person, day in steps:
            session = visit(STRANGERS + day if action == "stranger" else person, day)
            pieces = _pieces(gallery, name(person)) if action == "erase" else []
            pipe.send(None)
            start, outcome, score = time.perf_counter(), "", None
            if action in DECISIONS:
                decide = gallery.identify if action == "identify" else partial(gallery.verify_concealed, name(person))
                result = decide(session)
                outcome, score = result.decision, result.score
            elif action == "enrol":
                gallery.enroll(name(person), session, force=True)
            elif action == "erase":
                gallery.delete(name(person))
            else:
                gallery.rekey(key_file=keys[1], rotate=action == "rotate")
                keys.reverse()
            seconds = time.perf_counter() - start
            if pieces:
                content = b"".join(file.read_bytes() for file in db.parent.glob(f"{db.name}*"))
                outcome = "scraps" if any(piece in content for piece in pieces) else "clean"
            pipe.send(Done(outcome, score, seconds))


def _pieces(gallery: ServedGallery, subject: str) -> list[bytes]:
    """The digest that marks every row that the person ever had, and the two ends of some of today's."""
    owner = gallery._repository.store.owner(subject)
    with closing(sqlite3.connect(gallery.path)) as file:
        rows = file.execute("SELECT sealed FROM records WHERE owner = ? AND number < 2", (owner,)).fetchall()
    return [owner, *(piece for [sealed] in rows for piece in (sealed[1:17], sealed[-16:]))]
