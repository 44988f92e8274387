"""A private PulseAudio server, whose null sinks are the only outputs that PortAudio finds."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager
from ctypes.util import find_library
from pathlib import Path

import numpy as np

from benchmarks import loopback

RATE_HZ = 48_000
SINKS = ("booth", "booth2")
_TIMEOUT_S = 150


def run_isolated(module, folder, *arguments):
    """Runs a module where there is nothing but loopback, and gives the JSON that it prints."""
    import pytest

    needs = {
        "pulseaudio": shutil.which("pulseaudio"),
        "parec (pulseaudio-utils)": shutil.which("parec"),
        "PortAudio (libportaudio2)": find_library("portaudio"),
        "ALSA's pulse plugin (libasound2-plugins)": any(Path("/usr").glob("lib*/**/alsa-lib/*_pcm_pulse.so")),
        "a network namespace": loopback.is_available(),
    }
    if missing := [name for name, found in needs.items() if not found]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"this needs {', '.join(missing)}")
    done = loopback.run([sys.executable, "-m", module, *arguments], folder, _TIMEOUT_S + 30)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def give_up_in_time():
    """Raises before `run_isolated` would kill this process, so that it still ends the ones it started."""

    def give_up(*_):
        raise TimeoutError(f"not done in {_TIMEOUT_S} s")

    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(_TIMEOUT_S)


def until(condition, seconds=30, every_s=0.02):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s")
        time.sleep(every_s)
    return found


@contextmanager
def running(command, **options):
    with subprocess.Popen(list(map(str, command)), **{"stdout": sys.stderr, **options}) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def sound_server():
    """Points this process and its children at the server. The folder is short, as a socket's path must be."""
    with tempfile.TemporaryDirectory() as folder:
        socket, alsa = Path(folder, "socket"), Path(folder, "alsa.conf")
        # PortAudio 19.6 fails an assertion unless one of the devices cannot be opened.
        devices = [f'pcm.{sink} {{ type pulse server "unix:{socket}" device {sink} }}' for sink in SINKS]
        alsa.write_text("\n".join([*devices, "pcm.unusable { type none }"]))
        folders = ("HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME", "XDG_RUNTIME_DIR")
        os.environ.update(
            dict.fromkeys((*folders, "PULSE_RUNTIME_PATH", "PULSE_STATE_PATH"), folder),
            PULSE_SERVER=f"unix:{socket}",
            ALSA_CONFIG_PATH=str(alsa),
            DBUS_SESSION_BUS_ADDRESS=f"unix:path={folder}/no-bus",
            DBUS_SYSTEM_BUS_ADDRESS=f"unix:path={folder}/no-bus",
            JACK_DEFAULT_SERVER=Path(folder).name,
            JACK_NO_START_SERVER="1",
        )
        modules = [
            *(f"module-null-sink sink_name={sink} format=float32le rate={RATE_HZ} norewinds=1" for sink in SINKS),
            f"module-native-protocol-unix socket={socket} auth-anonymous=1",
        ]
        options = [
            "-n",
            "--daemonize=no",
            "--exit-idle-time=-1",
            "--disable-shm",
            "--realtime=no",
            "--high-priority=no",
        ]
        with running(["pulseaudio", *options, *(f"--load={module}" for module in modules)]) as server:
            until(socket.exists)
            yield server


class Monitor(ExitStack):
    """Records all that a sink plays, silence included."""

    def __init__(self, sink):
        super().__init__()
        self._bytes = bytearray()
        command = ["parec", f"--device={sink}.monitor", "--format=float32le", f"--rate={RATE_HZ}", "--latency-msec=50"]
        reader = threading.Thread(target=self._read, daemon=True)
        self._recorder = self.enter_context(running([*command, "--channels=2"], stdout=subprocess.PIPE, bufsize=0))
        self.callback(reader.join)
        self.callback(self._recorder.kill)
        reader.start()

    @property
    def frames(self):
        return len(self._bytes) // 8

    def read(self, start, stop):
        """Shaped (frames, 2). It waits for them."""
        until(lambda: self.frames >= stop)
        return np.frombuffer(self._bytes[8 * start : 8 * stop], "<f4").reshape(-1, 2)

    def _read(self):
        while data := self._recorder.stdout.read(1 << 16):
            self._bytes += data
