from contextlib import ExitStack

import pytest

from biometric.matching.likelihood import parameters
from biometric.station import demo, simulated_devices
from tests.service.test_console import browser  # noqa: F401
from tests.station.booths import gallery_server, station


@pytest.fixture
def page(browser):  # noqa: F811
    context, faults = browser.new_context(), []
    context.on("weberror", lambda fault: faults.append(fault.error))
    context.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    yield context.new_page()
    context.close()
    assert not faults


@pytest.fixture
def served(db, key):
    with gallery_server(db, key) as opened:
        yield opened


@pytest.fixture
def open_desk(served, monkeypatch):
    """A station on the gallery of eight. Its listeners have little noise, so that a visit takes a few blocks.

    Each draw of the challenges gives other noise. The check of its lowest frequencies has false alarms by design, so
    its limit is widened, and the stranger and the new person are listeners far from the other limits.
    """
    monkeypatch.setattr(parameters, "LOW_NOISE_LIMIT", 4 * parameters.LOW_NOISE_LIMIT)
    monkeypatch.setattr(simulated_devices, "NOISE", 0.16)
    monkeypatch.setattr(demo, "_SEED", 5)
    monkeypatch.setattr(demo, "_STRANGER", 35)
    monkeypatch.setattr(demo, "_STRANGER_DAY", 5)
    monkeypatch.setattr(demo, "_owner", lambda name: demo.Listener(5, int(name[-1]) if "person" in name else 45))
    with ExitStack() as stack:

        def open_one(role="technician", speed=100, is_set_up=True):
            desk = stack.enter_context(station(demo.DemoBooth(served.client(role), speed)))
            if is_set_up:
                desk.booth.set_up()
            return desk

        yield open_one
