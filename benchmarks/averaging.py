"""Peak memory of `average` on a simulated 30-minute, 16 kHz, 8-channel BDF, beside the file's own size."""

import tempfile
from pathlib import Path

import edfio
import numpy as np

from benchmarks.measuring import BIOMETRIC, machine, peak_mib, show

_RATE_HZ, _SECONDS, _CHANNELS = 16_000, 1800, 8


def _write(path: Path) -> None:
    """One second, repeated."""
    status, span = np.zeros(_RATE_HZ), (-(2**23), 2**23 - 1)
    status[10::2000] = [1, 2] * 4
    noise = np.random.default_rng(0).normal(0, 3, (_CHANNELS, _RATE_HZ))
    signals = [edfio.BdfSignal(x, _RATE_HZ, label=f"E{k}", physical_dimension="uV") for k, x in enumerate(noise)]
    signals.append(edfio.BdfSignal(status, _RATE_HZ, label="Status", physical_range=span, digital_range=span))
    second, header = edfio.Bdf(signals).to_bytes(), 256 * (len(signals) + 1)
    with path.open("wb") as file:
        file.write(second[:236] + str(_SECONDS).encode().ljust(8) + second[244:header])
        file.writelines([second[header:]] * _SECONDS)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        _write(raw := Path(scratch, "raw.bdf"))
        peak = peak_mib([*BIOMETRIC, "average", raw, "--out", Path(scratch, "out"), "--event", "a=1,2"])
        size = raw.stat().st_size / 2**20
    print(machine())
    show("Peak memory of average", f"{peak:.0f} MiB", f"the file: {size:.0f} MiB", f"{peak / size:.2f}×")
