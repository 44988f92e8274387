import gzip
import pkgutil
import random
import struct
import tracemalloc
import zipfile

import edfio
import h5py
import mne
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from biometric import BiometricError, Gallery, read_session
from biometric.readers import formats
from biometric.readers.contents import ReadOptions
from biometric.readers.datasets import list_sessions
from biometric.readers.files import FORMATS, read_file
from biometric.support import limits
from biometric.values.session import Response
from tests.readers.samples import FILES, ONE, TWO


@pytest.fixture
def read(tmp_path):
    def reading(content, **options):
        (tmp_path / "file").write_bytes(content)
        return read_file(tmp_path / "file", ReadOptions(**options))

    return reading


def traces(contents):
    signal = contents.records[0].signal
    return signal.data.reshape(-1, signal.samples) if isinstance(signal, Response) else signal.read()


@pytest.mark.parametrize("name", FILES)
def test_each_layout_gives_its_traces_and_no_name(read, name):
    contents = read(FILES[name], rate_hz=8000 if name == "npy" else None)
    found, summary = traces(contents), contents.records[0].summary()
    assert len(found) == {"tabbed": 1, "neuroscan": 1, "muse": 4}.get(name, 2)
    assert found[:2] == pytest.approx(np.array([ONE, TWO])[: len(found)], abs=1e-6)
    assert summary["rate_hz"] == (128 if summary["kind"] == "recording" else 128_000 if name == "table" else 8000)
    assert summary.get("start_ms", 0) == (-10 if name in ("tabbed", "commas", "ihs", "neuroscan") else 0)
    assert "Doe" not in repr(contents)


@pytest.mark.parametrize("name", FILES)
def test_mutations_give_a_reading_or_our_own_error(read, name):
    dice, refused = random.Random(name), 0
    for _ in range(150):
        data = bytearray(FILES[name])
        for _ in range(dice.randint(1, 3)):
            place = dice.randrange(min(len(data), dice.choice([150, 400, 1000, len(data)])) or 1)
            new = dice.choice([b"", b"\n", b",", b"\t", b'"', b"-", b"0", b"1e999", b"9" * 30, dice.randbytes(2)])
            data[place : place + dice.choice([0, len(new), 5, 60, 10**6])] = new
        try:
            assert np.isfinite(traces(read(data, rate_hz=8000 if name == "npy" else None))).all()
        except BiometricError as error:
            refused += 1
            assert "file" in str(error) and error.hint and "Doe" not in str(error)
    assert 0 < refused < 150


def test_packed_files_and_workbooks_read_like_plain_ones(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("x/a.csv", FILES["table"])
        archive.writestr("__MACOSX/x/._a.csv", "litter")
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in (["A title"], [], ["time_ms", "sub1", "sub2"], *zip(np.arange(512) / 8, ONE, TWO)):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    for content in (gzip.compress(FILES["table"]), *((tmp_path / n).read_bytes() for n in ("a.zip", "a.xlsx"))):
        assert traces(read(content)) == pytest.approx(np.array([ONE, TWO]))


def test_a_workbook_manifest_keeps_subject_007(tmp_path):
    (tmp_path / "a.csv").write_bytes(FILES["table"])
    book = openpyxl.Workbook()
    book.active.append(["Path", "Subject", "Session"])
    book.active.append(["a.csv", 7, 1])
    book.active["B2"].number_format = "000"
    book.save(tmp_path / "manifest.xlsx")
    assert [(listed.subject, listed.name) for listed in list_sessions(tmp_path)] == [("007", "1")]


def test_a_matrix_needs_its_rate_and_may_hold_sub_averages(tmp_path):
    savemat(tmp_path / "a.mat", {"t": np.arange(512), "ffr": np.array([ONE, TWO]).T, "fs": 8000}, do_compression=True)
    with pytest.raises(BiometricError, match="rate"):
        read_session(tmp_path / "a.mat")
    shapes = [read_session(tmp_path / "a.mat", rate_hz=8000, sub_averages=s).responses["a"].data.shape for s in (0, 1)]
    assert shapes == [(1, 2, 512), (2, 1, 512)]


def test_decimal_commas_never_make_more_channels(read):
    header = b"%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 250 Hz\n"
    assert traces(read(header + b"0, 12,50, -3,25\n1, 2,50, 3,25\n"))[:, 0].tolist() == [12.5, -3.25]
    with pytest.raises(BiometricError, match="line 4"):
        read(header + b"0,12,50,-3,25\n1,2,50,3,25\n")


def test_a_title_above_one_column_is_no_channel_name(read):
    assert read(b"Patient: Jane Doe\n" + b"1.5\n2.5\n" * 9, rate_hz=8000).records[0].signal.channels == ("1",)


def edf(*units):
    signals = [
        edfio.EdfSignal(np.tile(ONE, 4) / {"mV": 1e3}.get(unit, 1), 256, label=f"C{k}", physical_dimension=unit)
        for k, unit in enumerate(units)
    ]
    return bytearray(edfio.Edf(signals).to_bytes())


def test_edf_units_belong_to_channels(read):
    contents = read(edf("uV", "mV", "uv", "degC"))
    assert traces(contents) == pytest.approx(np.tile(ONE, (3, 4)), abs=2e-3) and "'degC'" in contents.notes[0]
    with pytest.raises(BiometricError, match="'furlong' is unknown"):
        read(edf("furlong"))
    assert traces(read(edf("furlong"), unit="mV"))[0, :512] == pytest.approx(1000 * ONE, abs=0.2)


@pytest.mark.parametrize("count", [b"8", b"-1", b"99999999"])
def test_an_edf_cut_short_gives_its_whole_records(read, count):
    content = edf("uV")
    content[236:244], content[8:16] = count.ljust(8), b"Ir\xe8ne X "
    contents = read(content[:-700])
    assert traces(contents).shape == (1, 6 * 256) and "the 6 whole records" in contents.notes[0]
    assert "Ir" not in repr((contents.notes, contents.records[0].summary()))


def test_biosemi_status_is_masked(read):
    status, span = np.zeros(256), (-(2**23), 2**23 - 1)
    status[10:20], status[30:40] = 0x108001, 0x10FFCA
    signals = [
        edfio.BdfSignal(ONE[:256], 256, label="Cz", physical_dimension="uV"),
        edfio.BdfSignal(status, 256, label="Status", physical_range=span, digital_range=span),
    ]
    content = edfio.Bdf(signals).to_bytes()
    assert read(content).records[0].signal.events == [(10, "32769"), (30, "65482")]
    assert read(content, event_mask=255).records[0].signal.events == [(10, "1"), (30, "202")]


def test_an_xdf_marker_is_placed_by_its_time_stamp(read):
    def chunk(tag, stream, body):
        return struct.pack("<BIHI", 4, len(body) + 6, tag, stream) + body

    def header(stream, kind, rate, form):
        fields = {"name": kind, "type": kind, "channel_count": 1, "nominal_srate": rate, "channel_format": form}
        return chunk(2, stream, ("<info>" + "".join(f"<{k}>{v}</{k}>" for k, v in fields.items()) + "</info>").encode())

    samples = np.zeros(301_000, [("bytes", "u1"), ("time", "<f8"), ("value", "<f4")])
    samples["bytes"], samples["time"], samples["value"] = 8, 10 + np.arange(len(samples)) / 499.83, 1
    content = b"XDF:" + header(1, "EEG", 500, "float32") + header(2, "Markers", 0, "string")
    content += chunk(3, 1, struct.pack("<BI", 4, len(samples)) + samples.tobytes())
    content += chunk(3, 2, struct.pack("<BBBdBB2s", 1, 1, 8, 610.0, 1, 2, b"go"))
    recording = read(content + b"\x08" + b"\x7f" * 9).records[0].signal
    assert recording.rate_hz == pytest.approx(499.83) and recording.events == [(round(600 * 499.83), "go")]


def test_mne_objects_and_arrays_are_accepted_directly(gallery, visit, tmp_path):
    probe, info = visit(0), mne.create_info(["Cz"], 9606, "eeg")
    arrays = {name: response.data for name, response in probe.responses.items()}
    evoked = [mne.EvokedArray(1e-6 * repeat, info, comment=name) for name, data in arrays.items() for repeat in data]
    scores = [gallery.compare(given)[0].score for given in (probe, arrays, evoked, read_session(arrays, rate_hz=9606))]
    assert scores == pytest.approx([scores[0]] * 4, abs=1e-3)
    epochs = mne.EpochsArray(1e-6 * arrays["a"], info, tmin=-0.01, verbose="error")
    epochs.save(tmp_path / "x-epo.fif", verbose="error")
    for given in (epochs, tmp_path / "x-epo.fif"):
        [recording] = read_session(given).recordings
        assert recording.events == [(96, "1"), (1120, "1")] and recording.breaks == (1024,)
        assert recording.read()[0] == pytest.approx(arrays["a"].ravel(), abs=1e-6)


def test_a_bare_array_is_the_gallerys_only_stimulus(tmp_path, key, visit):
    with Gallery.create(tmp_path / "one.db", key_file=key, stimuli=["a"], f0_hz=100) as gallery:
        gallery.enroll("file", visit(0, 0))
        gallery.enroll("array", visit(1, 0).responses["a"].data)
        assert gallery.compare(visit(1, 2).responses["a"].data)[0].subject == "array"


def test_a_header_reaches_no_file_outside_its_folder(tmp_path):
    (inside := tmp_path / "inside").mkdir()
    secret = tmp_path / "secret.fdt"
    secret.write_bytes(ONE.astype("<f4").tobytes())
    (inside / "x.vhdr").write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile={secret}\nDataFormat=BINARY\n"
        "DataOrientation=MULTIPLEXED\nNumberOfChannels=1\nSamplingInterval=1000\n[Binary Infos]\n"
        "BinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\nCh1=Cz,,1,uV\n"
    )
    savemat(inside / "x.set", {"srate": 100, "nbchan": 1, "pnts": 512, "trials": 1, "data": "../secret.fdt"})
    with h5py.File(inside / "x.mat", "w", userblock_size=512) as file:
        file.create_dataset("x", (512,), "<f4", external=[(str(secret), 0, 2048)])
    with (inside / "x.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3")
    for name, message in (("x.vhdr", "not beside it"), ("x.set", "another folder"), ("x.mat", "other files")):
        with pytest.raises(BiometricError, match=message):
            read_session(inside / name, rate_hz=100)
    secret.rename(inside / secret.name)
    assert read_session(inside / "x.vhdr").recordings[0].read()[0] == pytest.approx(ONE, abs=1e-6)


def test_what_is_past_a_limit_is_refused_in_little_memory(read, monkeypatch):
    monkeypatch.setattr(limits, "MEMORY_BYTES", 30 * limits.MIB)
    claims = FILES["npy"].replace(b"(2, 512), }" + b" " * 8, b"(2, 51200000000), }")
    cases = {
        "once unpacked": gzip.compress(bytes(40 * limits.MIB), 1),
        "claims more": claims,
        "do not hold": FILES["neuroscan"][:2000],
        "columns": b"1.5," * 3000 + b"\n" + b"1.5," * 3000,
        "characters on a line": b"1" * 200_000,
        "no format": bytes(range(256)) * 9,
    }
    tracemalloc.start()
    try:
        for message, content in cases.items():
            with pytest.raises(BiometricError, match=message):
                read(content, rate_hz=100)
        assert tracemalloc.get_traced_memory()[1] < 10 * limits.MIB
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "captions, tail",
    [("time ms,sub1 u V,sub_2_uV", ""), ("time,sub1,sub2\nms,-,-", ""), ("time_ms,A,B,Notes", ",fine")],
)
def test_odd_captions_read_like_plain_ones(read, captions, tail):
    rows = [f"{n / 8},{a},{b}{tail}" for n, (a, b) in enumerate(zip(ONE, TWO))]
    assert read("\n".join([captions, *rows]).encode()).records[0].signal.data.tolist() == [[[*ONE]], [[*TWO]]]


def test_every_module_that_reads_a_file_is_in_the_table():
    modules = {module.name for module in pkgutil.iter_modules(formats.__path__)}
    # MATLAB's reader hands on to the first, and the others are what is left when no format fits.
    assert modules - {kind.name for kind in FORMATS} == {"eeglab", "table", "workbook"}
