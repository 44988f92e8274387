"""One visit to a real station and server, by a SIMULATED listener. Run it only through `null_sink.run_isolated`."""

import json
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import numpy as np
from mne_lsl.lsl import StreamInfo, StreamOutlet, local_clock

from benchmarks.serving import serving
from biometric.simulation.listeners import Listener
from biometric.simulation.ongoing import Ongoing
from biometric.stimuli.vowels import synthesise
from tests.station.null_sink import RATE_HZ, Monitor, give_up_in_time, running, sound_server, until

OUTPUT = "booth (ALSA)"
_FRAMES_PER_SAMPLE = 3
_AMPLIFIER_HZ = RATE_HZ // _FRAMES_PER_SAMPLE
_CHUNK, _CLEAR, _OPENING = (RATE_HZ * milliseconds // 1000 for milliseconds in (100, 50, 30))
"""In frames: what is sent at a time, the silence before a pair of pulses, and what tells the vowels apart."""
_NOISE = 0.1
"""As a share of the usual amplitude, so that one block is worth a whole session."""


def stream_listener(listener, monitor, leaving):
    """Streams the response to the sink's left channel, beside its right channel. The sink is the clock."""
    info = StreamInfo("amp", "EEG", 2, _AMPLIFIER_HZ, "float32", "simulated")
    info.set_channel_names(["Cz", "Aux"])
    info.set_channel_types(["eeg", "misc"])
    info.set_channel_units(["volts", "millivolts"])
    outlet, origin_s = StreamOutlet(info), local_clock()
    hearing, deaf = (Ongoing(listener, 1, _AMPLIFIER_HZ, []) for _ in range(2))
    openings = {name: wave[:_OPENING] / np.linalg.norm(wave[:_OPENING]) for name, wave in synthesise(100, 100).items()}
    heard, last_pulse, start = [], -_CLEAR, 0
    while not leaving.is_set():
        left, right = monitor.read(start, start + _CHUNK + _OPENING).T
        for frame in np.flatnonzero(right[:_CHUNK] > 0.25):
            if start + frame - last_pulse > _CLEAR and (sound := left[frame : frame + _OPENING]).any():
                vowel = max(openings, key=lambda name: abs(openings[name] @ sound))
                heard.append(((start + frame) / _FRAMES_PER_SAMPLE, vowel))
            last_pulse = start + frame
        hearing.hear(heard)
        span = start // _FRAMES_PER_SAMPLE, (start + _CHUNK) // _FRAMES_PER_SAMPLE
        eeg_uv = hearing.read(*span) - (1 - _NOISE) * deaf.read(*span)
        pulses_mv = 2 * right[:_CHUNK].reshape(-1, _FRAMES_PER_SAMPLE).mean(1)
        samples = np.stack([eeg_uv / 1e6, pulses_mv], 1).astype(np.float32)
        outlet.push_chunk(samples, origin_s + np.arange(*span) / _AMPLIFIER_HZ)
        start += _CHUNK


class Page:
    """Asks what the station's page asks."""

    def __init__(self, client):
        self._client = client

    def order(self, route, **values):
        response = self._client.post(f"/api/{route}", json=values)
        assert response.is_success, response.text

    def state_when(self, is_reached, seconds=30):
        """Its polls are also the heartbeat."""
        seen = {}

        def poll():
            seen.update(self._client.get("/api/state").json())
            return is_reached(seen)

        try:
            until(poll, seconds, every_s=0.25)
        except TimeoutError as error:
            error.add_note(json.dumps(seen | {"trace": None}))
            raise
        return seen


def visit(page, subject):
    page.state_when(lambda state: OUTPUT in state["outputs"] and state["channels"])
    page.order("choose", output=OUTPUT)
    page.order("choose", pulses="Aux")
    page.order("calibrate", gain_db=-20)
    page.state_when(lambda state: state["level"]["is_playing"])
    page.order("level", dba=70)
    page.order("wiring")
    wiring = page.state_when(lambda state: not state["wiring"]["is_running"])["wiring"]
    page.order("visit", kind="verify", subject=subject)
    done = page.state_when(lambda state: state["visit"]["answer"], 90)["visit"]
    return {"findings": wiring["findings"], **done, "response": [chart["stimulus"] for chart in done["response"]]}


def main(db, key, token_file, seed, number):
    with ExitStack() as stack:
        stack.enter_context(sound_server())
        monitor, leaving = stack.enter_context(Monitor("booth")), threading.Event()
        listener = Listener(int(seed), int(number))
        streaming = stack.enter_context(ThreadPoolExecutor(1)).submit(stream_listener, listener, monitor, leaving)
        stack.callback(streaming.result)
        stack.callback(leaving.set)
        server = stack.enter_context(serving("--db", db, "--key-file", key))
        options = ["--port", 0, "--server", server.about["url"], "--token-file", token_file, "--source", "lsl:amp"]
        command = [sys.executable, "-m", "biometric", "station", "--json", *options]
        about = json.loads(stack.enter_context(running(command, stdout=subprocess.PIPE)).stdout.readline())
        assert "url" in about, about
        client = stack.enter_context(httpx.Client(base_url=about["url"], timeout=30, trust_env=False))
        seen = visit(Page(client), f"person-{number}")
        return seen | {"peaks": abs(monitor.read(0, monitor.frames)).max(0).tolist()}


if __name__ == "__main__":
    give_up_in_time()
    print(json.dumps(main(*sys.argv[1:])))
