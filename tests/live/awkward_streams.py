"""Offers awkward LSL streams and prints what an `Inlet` makes of them. Run it only through `benchmarks.loopback`."""

import ctypes
import json
import time

import numpy as np
from mne_lsl.lsl import StreamInfo, StreamOutlet

from biometric.live.lsl import Inlet
from biometric.readers.contents import ReadOptions
from biometric.support.errors import BiometricError


def outlet(name, source_id, channels=4, rate_hz=200, dtype="float32"):
    return StreamOutlet(StreamInfo(name, "EEG", channels, rate_hz, dtype, source_id))


def main():
    amps = [outlet("amp", "left"), outlet("amp", "right"), outlet("twin", "same"), outlet("twin", "same")]
    text, levels = outlet("text", "t", 2, 0, "string"), outlet("levels", "l", 1, 200, "int32")
    seen = {"warnings": []}
    for name, markers in [("amp", None), ("amp@left", "twin")]:
        try:
            Inlet(name, markers, ReadOptions(), 10, print)
        except BiometricError as error:
            seen[markers or name] = f"{error} {error.hint}"
    for markers in ("text", "levels"):
        inlet = Inlet("amp@right", markers, ReadOptions(), 10, seen["warnings"].append)
        for code in (b"1", b"caf\xe9", b"2"):
            text._do_push_sample(text._obj, (ctypes.c_char_p * 2)(code, b"x"), ctypes.c_double(0), ctypes.c_int(1))
        levels.push_chunk(np.array([[0], [7], [7], [7], [0], [7]], np.int32))
        time.sleep(0.5)
        amps[1].push_chunk(np.random.default_rng(0).normal(0, 5, (50, 4)).astype(np.float32))
        seen[markers] = [code for _, code in next(iter(inlet)).markers]
        inlet.close()
    print(json.dumps(seen))


if __name__ == "__main__":
    main()
