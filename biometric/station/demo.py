"""A booth with simulated listeners, and a real server of its own on a simulated gallery."""

import re
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Annotated

from fastapi import Body, FastAPI

from biometric.service import app, demo, middleware, server, uploads
from biometric.simulation.listeners import Listener
from biometric.station.booth import Booth
from biometric.station.client import Client, Json
from biometric.station.equipment import Equipment
from biometric.station.playback import FIRST_GAIN_DB
from biometric.station.recorder import Montage
from biometric.station.simulated_devices import OUTPUT, STREAM, SimulatedDevices
from biometric.station.visit import Claim
from biometric.stimuli.challenge import Challenge
from biometric.stimuli.vowels import DURATION_MS, synthesise
from biometric.support.errors import check_choice

SPEED = 30.0
SITTERS = {
    "owner": "The name's owner",
    "stranger": "A stranger",
    "loose": "The owner, with a loose electrode",
    "recording": "A played recording of the owner",
}
_SEED, _STRANGER = 2, 0
"""Those of the demo gallery, whose sim01 is listener 1."""
_STRANGER_DAY = 2
"""On some other days the stranger's noise is near the limit of what is typical, and may get a `retry`."""
_RECORDED_S, _LEVEL_DBA = 15.0, 80.0
_REQUESTS_A_MINUTE = 100_000


class DemoBooth(Booth):
    def __init__(self, client: Client, speed: float = SPEED) -> None:
        self._devices = SimulatedDevices(_owner("sim01"), speed)
        super().__init__(client, Equipment(self._devices, self._devices, STREAM, Montage()))
        self._sitter = "owner"
        self._days = count(2)

    def set_up(self) -> None:
        """As a technician would, so that the first thing to try is a visit."""
        with self.setting_up() as equipment:
            equipment.choose(OUTPUT, None, None)
            equipment.playback.play_steady(FIRST_GAIN_DB)
            equipment.playback.set_level(_LEVEL_DBA)

    def choose_sitter(self, sitter: str) -> None:
        check_choice("sitter", sitter, SITTERS)
        with self.setting_up():
            self._sitter = sitter
            self._seat("sim01")

    def state(self) -> Json:
        sitters = [{"id": name, "label": label} for name, label in SITTERS.items()]
        return super().state() | {"simulated": True, "sitters": sitters, "sitter": self._sitter}

    def _prepare(self, claim: Claim) -> None:
        self._seat(claim.subject)

    def _seat(self, subject: str) -> None:
        """Each of an owner's visits is on another day."""
        listener, day = _owner(subject), next(self._days)
        if self._sitter == "stranger":
            listener, day = Listener(_SEED, _STRANGER), _STRANGER_DAY
        recorded = None
        if self._sitter == "recording":
            recorded = Challenge.draw(synthesise(listener.f0_hz, DURATION_MS), _RECORDED_S).sound()
        self._devices.seat(listener, day, self._sitter == "loose", recorded)


def add_sitter_route(page: FastAPI, booth: DemoBooth) -> FastAPI:
    @page.post("/api/sitter")
    def choose(sitter: Annotated[str, Body(embed=True)]) -> None:
        booth.choose_sitter(sitter)

    return page


@contextmanager
def demo_client() -> Iterator[Client]:
    """Of a temporary server on loopback, with a technician's token."""
    with (
        tempfile.TemporaryDirectory(prefix="biometric-demo-") as folder,
        demo.create(Path(folder)) as gallery,
        server.listen("127.0.0.1", 0, protected=False) as listener,
    ):
        port = listener.getsockname()[1]
        limits = middleware.Limits(64, _REQUESTS_A_MINUTE)
        token = gallery.create_token("technician", "demo")["token"]
        with server.in_background(app.make_app(gallery, uploads.Uploads(f"127.0.0.1-{port}"), limits), listener):
            yield Client(f"http://127.0.0.1:{port}", token)


def _owner(subject: str) -> Listener:
    """A new name has a listener of its own, who can be enrolled and then verified."""
    known = re.fullmatch(r"sim(\d\d)", subject)
    return Listener(_SEED, int(known[1]) if known else 100 + zlib.crc32(subject.encode()))
