"""Uses the real devices and prints what they did. Run it only through `null_sink.run_isolated`."""

import ctypes
import json
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from biometric.station.lsl_amplifier import LslAmplifier
from biometric.station.sound_card import SoundCard
from biometric.support.errors import BiometricError
from tests.station.null_sink import RATE_HZ, Monitor, give_up_in_time, sound_server, until

OUTPUT = "booth2 (ALSA)"
STEADY = np.full((RATE_HZ // 10, 2), 0.5)
AMPLIFIER_HZ = 1000


def refusal(action, *arguments):
    try:
        action(*arguments)
    except BiometricError as error:
        return str(error)
    return None


def sound_trial(folder):
    with sound_server() as server, Monitor("booth2") as named, Monitor("booth") as other:
        card = SoundCard()
        card.stop()
        seen = {"outputs": card.outputs(), "part of a name": refusal(card.play, "booth", STEADY, 0)}
        seen["refused"] = [
            refusal(card.play, OUTPUT, sound, gain_db)
            for sound, gain_db in [
                *((STEADY, gain_db) for gain_db in (6.1, 1e9, np.nan)),
                *((sound, -20) for sound in (STEADY * [1, 3], STEADY * np.nan, STEADY[:, 0], STEADY[:0])),
            ]
        ]

        until(lambda: named.frames and other.frames)
        card.play(OUTPUT, np.load(folder / "sound.npy"), -20)
        seen["plays"] = card.is_playing
        until(lambda: not card.is_playing)
        seen["whole"] = refusal(card.check)
        start = named.frames + RATE_HZ // 4
        np.save(folder / "once.npy", named.read(0, start))

        card.play(OUTPUT, STEADY, 0, loop=True)
        named.read(start, start + RATE_HZ)
        seen["outputs meanwhile"] = card.outputs()
        with ThreadPoolExecutor(2) as threads:
            list(threads.map(SoundCard.stop, [card, card]))
        stopped = named.frames
        seen["stopped"] = [card.is_playing, refusal(card.check)]
        np.save(folder / "loop.npy", named.read(start, stopped))
        np.save(folder / "after.npy", named.read(stopped, stopped + RATE_HZ // 2))

        card.play(OUTPUT, STEADY, 0, loop=True)
        time.sleep(0.5)
        ctypes.PyDLL(None).sleep(1)  # It keeps the interpreter's lock, so no sample is made.
        seen["underflow"] = until(lambda: refusal(card.check))
        card.play(OUTPUT, STEADY, 0, loop=True)
        seen["afresh"] = refusal(card.check)
        seen["other peak"] = float(abs(other.read(0, other.frames)).max())

        server.kill()
        until(lambda: not card.is_playing)
        seen["unplugged"] = [refusal(card.check), refusal(card.play, OUTPUT, STEADY, 0)]
    return seen


def amplifier_trial(folder):
    from mne_lsl.lsl import StreamInfo, StreamOutlet

    signal = np.load(folder / "signal.npy")
    info = StreamInfo("amp", "EEG", 3, AMPLIFIER_HZ, "float32", "left")
    info.set_channel_names(["Cz", "Aux", "Trigger"])
    info.set_channel_types(["eeg", "misc", "stim"])
    info.set_channel_units(["volts", "millivolts", "volts"])
    outlet = StreamOutlet(info)
    _others = [
        StreamOutlet(StreamInfo("amp", "EEG", 1, 100, "float32", "right")),
        StreamOutlet(StreamInfo("cap", "EEG", 1, 100, "float32", "c")),
        StreamOutlet(StreamInfo("notes", "Markers", 1, 0, "string", "n")),
    ]

    def push(start, stop):
        outlet.push_chunk(signal[start:stop].copy(), 1000 + np.arange(start, stop) / AMPLIFIER_HZ)

    def begin():
        until(lambda: outlet.has_consumers)
        time.sleep(0.5)
        push(0, 3000)

    def pull_all():
        return until(lambda: [pulled] if (pulled := amplifier.pull()).size else None)[0]

    amplifier = LslAmplifier()
    amplifier.close()
    seen = {"streams": amplifier.streams(), "shared": refusal(amplifier.open, "amp")}
    threading.Thread(target=begin, daemon=True).start()
    amplifier.open("amp@left")
    seen["layout"] = [amplifier.channels, amplifier.rate_hz]
    np.save(folder / "first.npy", pull_all())
    push(3100, 6000)
    seen["gap"] = until(lambda: refusal(amplifier.pull))
    np.save(folder / "later.npy", pull_all())
    seen["stalled"] = [until(lambda: refusal(amplifier.pull)), refusal(amplifier.pull)]
    amplifier.close()
    seen["closed"] = refusal(amplifier.pull)

    for name, amplifier in {"guessed": LslAmplifier(), "given": LslAmplifier(1001, "mV")}.items():
        outlet = StreamOutlet(StreamInfo(name, "EEG", 3, AMPLIFIER_HZ, "float32", name))
        threading.Thread(target=begin, daemon=True).start()
        amplifier.open(name)
        seen[name] = {"warnings": amplifier.warnings, "rate": amplifier.rate_hz, "peak": float(pull_all()[0].max())}
        amplifier.close()
    return seen


if __name__ == "__main__":
    give_up_in_time()
    trial = {"sound": sound_trial, "amplifier": amplifier_trial}[sys.argv[1]]
    print(json.dumps(trial(Path(sys.argv[2]))))
