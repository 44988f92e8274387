import json
import struct
from datetime import UTC, datetime

import mne
import numpy as np
import pytest

from biometric import BiometricError, read_session
from biometric.readers.contents import ReadOptions
from biometric.readers.files import read_file
from biometric.readers.parsing import dates
from tests.readers.test_abr_exports import EATON_PEABODY

NOON = datetime(2026, 3, 4, 12).timestamp()
REAL = {
    "bdf/test.bdf": "2013-08-01",
    "edf/test.edf": "2014-04-29",
    "edf/test_uneven_samp.edf": "2000-07-13",
    "brainvision/test.vhdr": "2013-11-13",
    "brainvision/Analyzer_nV_Export.vhdr": "2018-06-14",
    "biologic/two_records.txt": "2024-03-29",
    "biologic/tabbed.txt": "2005-01-01",
    "xdf/empty_streams.xdf": "2025-01-31",
    **dict.fromkeys(("openbci/v3.txt", "openbci/v5.txt"), str(datetime.fromtimestamp(1557936053).date())),
    **dict.fromkeys(("xdf/clock_resets.xdf", "muse/muselsl.csv", "neuroscan/BioMARK-Template.avg"), None),
}


def date_of(path):
    return read_file(path, ReadOptions()).records[0].signal.date


@pytest.mark.parametrize("name", REAL)
def test_real_files_give_the_date_that_their_headers_show(shared, name):
    assert date_of(shared(f"formats/{name}")) == REAL[name]


@pytest.mark.parametrize(
    ("text", "date"),
    [
        *((text, "2024-03-29") for text in ("03/29/24 11:15 AM", "29/3/2024", "29.03.24", "29-MAR-2024")),
        ("2024-03-29T23:21:17-0800", "2024-03-29"),
        ("TEMP:20.57 4/4/2007 10:28", "2007-04-04"),
        *((text, None) for text in ("03/04/24", "4-3-2024", "00/00/00", "1970-01-01", "1/1/2000", "31/02/2024", "")),
    ],
)
def test_a_written_date_counts_only_if_it_means_one_real_day(text, date):
    assert dates.of_text(text) == date


@pytest.mark.parametrize(
    ("recording", "start", "date"),
    [
        ("Startdate 04-MAR-2026 X X X", "04.03.26", "2026-03-04"),
        ("", "04.03.99", "1999-03-04"),
        ("Startdate X X X X", "01.01.85", None),
        ("Startdate 04-MAR-1920 X X X", "04.03.20", None),
        ("", "00.00.00", None),
    ],
)
def test_an_edf_gives_its_start_and_never_the_birth_date(tmp_path, recording, start, date):
    fields = [("0", 8), ("X F 02-MAY-1991 X", 80), (recording, 80), (start, 8), ("10.00.00", 8), (512, 8), ("", 44)]
    fields += [(1, 8), (4, 8), (1, 4), ("Cz", 96), ("uV", 8), (-99, 8), (99, 8), (-99, 8), (99, 88), (400, 40)]
    header = "".join(str(value).ljust(width) for value, width in fields).encode()
    (path := tmp_path / "run.edf").write_bytes(header + struct.pack("<400h", *[1, -1] * 200))
    assert read_session(path).date == date


@pytest.mark.parametrize("captions", ["timestamps,TP9,AF7,AF8,TP10", "time_{unit},C3,C4,O1,O2"])
@pytest.mark.parametrize(
    ("start_s", "unit", "date"), [(NOON, "s", "2026-03-04"), (NOON, "ms", "2026-03-04"), (2e6, "ms", None)]
)
def test_unix_times_give_a_date_and_a_computers_uptime_does_not(tmp_path, captions, start_s, unit, date):
    times = (start_s + np.arange(800) / 256) * (1000 if unit == "ms" else 1)
    rows = np.c_[times, np.random.default_rng(0).normal(0, 10, (800, 4))]
    np.savetxt(path := tmp_path / "run.csv", rows, "%.4f", ",", header=captions.format(unit=unit), comments="")
    assert date_of(path) == date


def raw_of(session, day):
    """Each stimulus's two sub-averages, as sweeps with pauses between them."""
    sweeps = [(name, np.pad(sub[0], 1500)) for name, own in session.responses.items() for sub in own.data]
    info = mne.create_info(["1"], 9606, "eeg")
    raw = mne.io.RawArray(1e-6 * np.concatenate([sweep for _, sweep in sweeps])[None], info, verbose="error")
    onsets_s = (1500 + 4024 * np.arange(len(sweeps))) / 9606
    raw.set_annotations(mne.Annotations(onsets_s, 0, [name for name, _ in sweeps]))
    return raw.set_meas_date(datetime(2026, 3, day, 23, 30, tzinfo=UTC))


def test_mne_objects_give_their_earliest_date_unless_they_are_anonymised(visit):
    assert read_session([raw_of(visit(1), 5), raw_of(visit(2), 4)]).date == "2026-03-04"
    assert read_session(raw_of(visit(1), 4).anonymize(verbose="error")).date is None


def test_the_date_survives_averaging_and_the_sessions_folder(run, tmp_path, visit):
    raw_of(visit(1), 4).save(path := tmp_path / "visit_raw.fif", verbose="error")
    assert "2026-03-04" in run("inspect", path).out
    events = [word for name in visit(1).stimuli for word in ("--event", f"{name}={name}")]
    out = tmp_path / "session"
    assert run("average", path, *events, "--out", out).status == 0
    assert read_session(out).date == "2026-03-04"
    stored = json.loads((out / "set-up.json").read_text())
    (out / "set-up.json").write_text(json.dumps(stored | {"date": "03/04/26"}))
    with pytest.raises(BiometricError, match="cannot be read as a set-up"):
        read_session(out)


def test_a_gallery_learns_one_file_of_each_date(gallery, tmp_path, visit):
    def probe(number, day):
        evokeds = visit(1, number).to_mne()
        (folder := tmp_path / str(number)).mkdir()
        for place, evoked in enumerate(evokeds):
            (folder / evoked.comment).mkdir(exist_ok=True)
            evoked.set_meas_date(datetime(2026, 3, day, tzinfo=UTC))
            evoked.save(folder / evoked.comment / f"{place}-ave.fif", verbose="error")
        return folder

    gallery.configure(adapt=True)
    assert gallery.verify("person-1", probe(1, 4)) and gallery.verify("person-1", probe(2, 4))
    with gallery.attempt("person-1") as attempt:
        assert attempt.add(probe(3, 4))
    assert gallery.subjects()[1]["learnt"] == [2]
    assert gallery.verify("person-1", probe(4, 5))
    assert gallery.subjects()[1]["learnt"] == [2, 3]


def test_an_eaton_peabody_file_is_dated_by_its_run_and_not_by_its_notes(tmp_path):
    text = EATON_PEABODY.replace("Doe", "born 1/31/1990")
    (path := tmp_path / "ABR-1").write_bytes(text.encode())
    assert date_of(path) is None
    path.write_bytes(text.replace("SWEEP", "SWEEP\tTEMP:20.57 5/14/2007 10:28 AM").encode())
    assert date_of(path) == "2007-05-14"
