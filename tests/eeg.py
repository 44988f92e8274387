"""Simulated EEG: pink sources mixed onto the scalp, differently for each person."""

import numpy as np

from biometric.values.session import Recording, Session

RATE_HZ = 128
EPOC = ("F3", "FC5", "AF3", "F7", "T7", "P7", "O1", "O2", "P8", "T8", "F8", "AF4", "FC6", "F4")


def noise(random, shape, low_hz=0.0, high_hz=64.0, slope=0.0):
    hertz = np.fft.rfftfreq(shape[-1], 1 / RATE_HZ)
    colour = ((hertz >= low_hz) & (hertz < high_hz)) / np.maximum(hertz, 1) ** slope
    waves = np.fft.irfft(np.fft.rfft(random.normal(size=shape)) * colour, shape[-1])
    return waves / waves.std()


def background(person, day, seconds, channels=EPOC):
    count = len(channels)
    mixing = np.eye(count) + np.random.default_rng([7, person]).normal(0, 0.5 / count**0.5, (count, count))
    return 10 * mixing @ noise(np.random.default_rng([8, person, day]), (count, seconds * RATE_HZ), slope=0.6)


def session(person, day=0, seconds=30, change=lambda data: data):
    data = change(background(person, day, seconds, EPOC[:4]))
    return Session(recordings=(Recording.of(data, RATE_HZ, EPOC[:4], "simulated EEG"),))


def save(path, data, markers=None):
    markers = np.zeros(data.shape[1]) if markers is None else markers
    table = np.vstack([np.arange(data.shape[1]) / RATE_HZ, data, markers]).T
    formats = ["%.7f", *["%.2f"] * len(data), "%d"]
    np.savetxt(path, table, formats, ",", header=",".join(["time_s", *EPOC[: len(data)], "marker"]), comments="")
