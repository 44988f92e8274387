"""A planted response survives gaps, block sizes and trigger glitches, in every raw format that we can write."""

import struct
import tempfile
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import mne
import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from biometric.preprocessing import averaging
from biometric.readers.contents import ReadOptions
from biometric.readers.files import read_file
from biometric.values.session import Array

RATE_HZ = 2000
SECONDS = 6
WINDOW = 100
PULSE = 20
CODE = 3
BUTTON = 16
MARKER_HEADER = (
    b"<info><name>Markers</name><type>Markers</type><channel_count>1</channel_count>"
    b"<nominal_srate>0</nominal_srate><channel_format>string</channel_format></info>"
)
ONSETS = np.array([second * RATE_HZ + start for second in range(SECONDS) for start in (300, 707, 1111, 1500)])
RESPONSE_UV = 5 * np.hanning(WINDOW) * np.sin(2 * np.pi * 300 * np.arange(WINDOW) / RATE_HZ)


@dataclass(frozen=True)
class Run:
    eeg_uv: Array
    trigger: Array
    time_s: Array


def plant(gaps: dict[int, float], glitches: dict[int, str]) -> Run:
    """`gaps` gives the time lost before some of the seconds, and `glitches` the fault of some of the pulses."""
    eeg_uv = np.zeros(SECONDS * RATE_HZ)
    trigger = np.zeros(len(eeg_uv), int)
    time_s = np.arange(len(eeg_uv)) / RATE_HZ
    for sweep, onset in enumerate(ONSETS):
        eeg_uv[onset : onset + WINDOW] = RESPONSE_UV
        trigger[onset : onset + PULSE] = CODE
        if glitches.get(sweep) == "early bit":
            trigger[onset - 1] = 1
        elif glitches.get(sweep) == "button falls":
            trigger[onset - 60 : onset + PULSE // 2] |= BUTTON
        elif glitches.get(sweep) == "button rises":
            trigger[onset + PULSE // 2 : onset + 60] |= BUTTON
        elif glitches.get(sweep) == "button taps":
            trigger[onset + 6 : onset + 14] |= BUTTON
    for second, lost_s in gaps.items():
        time_s[second * RATE_HZ :] += lost_s
        # The electrode's offset drifts meanwhile, so a filter that spans the gap rings.
        eeg_uv[second * RATE_HZ :] += 100
        # A sweep that the gap cuts in two, which must be left out.
        trigger[second * RATE_HZ - 50 : second * RATE_HZ - 50 + PULSE] = CODE
    return Run(eeg_uv, trigger, time_s)


def _european(run: Run, path: Path, version: bytes, kind: str, width: int) -> Path:
    def fields(size: int, *values: object) -> bytes:
        return "".join(str(value).ljust(size) for value in values).encode()

    def packed(values: Array) -> bytes:
        return np.rint(values).astype("<i4").view("u1").reshape(-1, 4)[:, :width].tobytes()

    continuity = "D" if run.time_s[-1] > SECONDS else "C"
    content = version + fields(80, "X X X X", "Startdate 01-JAN-2020 X X X") + fields(8, "01.01.20", "00.00.00", 1024)
    content += fields(44, f"{kind}+{continuity}") + fields(8, SECONDS, 1) + fields(4, 3)
    content += fields(16, "Cz", "Status", f"{kind} Annotations") + fields(80, "", "", "") + fields(8, "uV", "", "")
    content += fields(8, -655.36, -32768, -1, 655.34, 32767, 1) + fields(8, *[-32768] * 3, *[32767] * 3)
    content += fields(80, "", "", "") + fields(8, RATE_HZ, RATE_HZ, 16) + fields(32, "", "", "")
    for start in range(0, SECONDS * RATE_HZ, RATE_HZ):
        content += packed(50 * run.eeg_uv[start : start + RATE_HZ]) + packed(run.trigger[start : start + RATE_HZ])
        content += f"+{run.time_s[start]:.4f}\x14\x14".encode().ljust(16 * width, b"\0")
    path.write_bytes(content)
    return path


def edf(run: Run, folder: Path) -> Path:
    return _european(run, folder / "run.edf", b"0       ", "EDF", 2)


def bdf(run: Run, folder: Path) -> Path:
    return _european(run, folder / "run.bdf", b"\xffBIOSEMI", "BDF", 3)


def _breaks(run: Run) -> list[int]:
    return (np.flatnonzero(np.diff(run.time_s) > 1.5 / RATE_HZ) + 1).tolist()


def _markers(run: Run) -> list[int]:
    """As a recorder that decodes the triggers itself would list them."""
    return (np.flatnonzero(np.diff((run.trigger & CODE == CODE).astype(int)) == 1) + 1).tolist()


def brainvision(run: Run, folder: Path) -> Path:
    pytest.importorskip("pybv").write_brainvision(
        data=1e-6 * run.eeg_uv[None],
        sfreq=RATE_HZ,
        ch_names=["Cz"],
        fname_base="run",
        folder_out=folder,
        events=np.array([(sample, CODE) for sample in _markers(run)]),
    )
    with (folder / "run.vmrk").open("a") as file:
        for number, sample in enumerate(_breaks(run), 100):
            file.write(f"Mk{number}=New Segment,,{sample + 1},1,0\n")
    return folder / "run.vhdr"


def fif(run: Run, folder: Path) -> Path:
    info = mne.create_info(["Cz", "STI 014"], RATE_HZ, ["eeg", "stim"])
    parts = np.split(np.array([1e-6 * run.eeg_uv, run.trigger]), _breaks(run), axis=1)
    raw = mne.concatenate_raws([mne.io.RawArray(part, info, verbose="error") for part in parts], verbose="error")
    raw.save(folder / "run_raw.fif", verbose="error")
    return folder / "run_raw.fif"


def eeglab(run: Run, folder: Path) -> Path:
    # EEGLAB puts a boundary halfway between two samples.
    events = sorted([(s, str(CODE)) for s in _markers(run)] + [(s - 0.5, "boundary") for s in _breaks(run)])
    samples, codes = zip(*events)
    annotations = [list(codes), np.array(samples) / RATE_HZ, np.zeros(len(events))]
    export = pytest.importorskip("eeglabio.raw").export_set
    export(str(folder / "run.set"), 1e-6 * run.eeg_uv[None], RATE_HZ, ["Cz"], annotations=annotations)
    return folder / "run.set"


def xdf(run: Run, folder: Path) -> Path:
    def chunk(tag: int, body: bytes, stream: int = 1) -> bytes:
        return struct.pack("<BIHI", 4, len(body) + 6, tag, stream) + body

    header = (
        f"<info><name>EEG</name><type>EEG</type><channel_count>2</channel_count><nominal_srate>{RATE_HZ}"
        "</nominal_srate><channel_format>float32</channel_format><desc><channels>"
        "<channel><label>Cz</label><unit>uV</unit></channel><channel><label>Trigger</label></channel>"
        "</channels></desc></info>"
    )
    samples = np.zeros(len(run.time_s), [("bytes", "u1"), ("time", "<f8"), ("eeg", "<f4"), ("trigger", "<f4")])
    samples["bytes"] = 8
    samples["time"] = 100 + run.time_s
    samples["eeg"] = run.eeg_uv
    samples["trigger"] = run.trigger
    content = b"XDF:" + chunk(2, header.encode())
    # Only a channel can have glitches. Clean triggers go in a stream of markers, so that both are tried.
    if set(run.trigger) == {0, CODE}:
        stamps = [struct.pack("<BdBB", 8, samples["time"][s], 1, 1) + str(CODE).encode() for s in _markers(run)]
        samples["trigger"] = 0
        content += chunk(2, MARKER_HEADER, 2) + chunk(3, struct.pack("<BI", 4, len(stamps)) + b"".join(stamps), 2)
    content += chunk(3, struct.pack("<BI", 4, len(samples)) + samples.tobytes())
    (folder / "run.xdf").write_bytes(content)
    return folder / "run.xdf"


def table(run: Run, folder: Path) -> Path:
    rows = np.column_stack([run.time_s, run.eeg_uv, run.trigger])
    np.savetxt(folder / "run.csv", rows, "%.4f,%.4f,%d", header="time_s,Cz (uV),trigger", comments="")
    return folder / "run.csv"


GAPS = st.dictionaries(st.integers(1, SECONDS - 1), st.sampled_from([0.02, 0.25, 2.0]), max_size=2)
GLITCHES = st.dictionaries(
    st.integers(0, len(ONSETS) - 1),
    st.sampled_from(["early bit", "button falls", "button rises", "button taps"]),
    max_size=4,
)


@pytest.mark.parametrize("write", [edf, bdf, brainvision, fif, eeglab, xdf, table])
@settings(max_examples=8, derandomize=True, deadline=None, database=None, phases=[Phase.explicit, Phase.generate])
@example(gaps={}, glitches={}, block_values=777)
@given(gaps=GAPS, glitches=GLITCHES, block_values=st.integers(1, 20_000))
def test_a_planted_response_survives(write, gaps, glitches, block_values):
    how = averaging.Averaging(
        {"a": [str(CODE)]}, channels=["Cz"], band_hz=(100, 800), window_ms=(0, 1000 * WINDOW / RATE_HZ), reject_uv=0
    )
    with tempfile.TemporaryDirectory() as folder, patch.object(averaging, "_BLOCK_VALUES", block_values):
        [record] = read_file(write(plant(gaps, glitches), Path(folder)), ReadOptions()).records
        session, [count] = averaging.average([record.signal], how)
    assert record.signal.rate_hz == pytest.approx(RATE_HZ, rel=1e-4)
    assert count.kept == len(ONSETS)
    for sub_average in session.responses["a"].data:
        assert sub_average[0] == pytest.approx(RESPONSE_UV, abs=0.1)
