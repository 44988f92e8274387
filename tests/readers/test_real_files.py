import csv
import shutil

import numpy as np
import pytest

from biometric import read_session
from biometric.readers.contents import ReadOptions
from biometric.readers.files import read_file


@pytest.fixture(scope="module")
def formats(shared):
    return shared("formats")


def first(path, **options):
    return read_file(path, ReadOptions(**options)).records[0].signal


def test_inspect_agrees_with_every_expected_row(run, formats):
    with (formats / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) >= 27
    for row in rows:
        answer = run("inspect", formats / row["path"], *row["options"].split(), "--json")
        assert answer.status == 0, answer.err
        assert len(answer.data["records"]) == int(row["records"]), row["path"]
        for name in ("rate_hz", "samples", "first_uv"):
            if row[name]:
                assert answer.data["records"][0][name] == pytest.approx(float(row[name]), rel=1e-3, abs=1e-6), row
        assert not any(private in answer.out + answer.err for private in ("Placeholder", "ID000", "1990", "DEMO"))


@pytest.mark.parametrize(
    "name", ["bdf/test.bdf", "edf/test.edf", "fif/test_bin_raw.fif", "xdf/minimal.xdf", "eeglab/test_raw_2021.set"]
)
def test_the_content_decides_not_the_name(formats, tmp_path, name):
    renamed = shutil.copy(formats / name, tmp_path / "é [1].csv")
    assert np.array_equal(first(renamed).read(), first(formats / name).read())


def test_biologic_banks_are_polarities_not_repeats(formats):
    path = formats / "biologic/two_records.txt"
    response, banks = first(path), np.loadtxt(path, delimiter=",", skiprows=25, max_rows=1024).T
    assert response.data.shape == (1, 1, 1024) and response.start_ms == -40
    assert (
        np.std(response.data - banks[2]) < 2e-3 and np.std(response.spectral + banks[3]) < 2e-3
    )  # Bank 11 is (2 − 1) / 2.


def test_ihs_buffers_are_sub_averages_from_their_zero_position(formats):
    response = first(formats / "ihs/nine_records.TXT")
    assert response.data.shape == (2, 1, 1024 - 485) and response.start_ms == pytest.approx((486 - 530) * 0.05)
    assert response.data[0, 0, 0] == pytest.approx(47912 * 1e7 / (32768 * 250 * 100 * 1000), abs=1e-4)


def test_several_records_must_be_chosen_from(run, formats):
    path = formats / "ihs/nine_records.TXT"
    assert "--record" in run("quality", path).err
    assert len(read_session(path, record=[1, 2]).responses["nine_records"].data) == 4


def test_openbci_versions_are_one_recording(formats):
    v3, v5, v6 = (first(formats / f"openbci/v{version}.txt").read(0, 2400) for version in (3, 5, 6))
    assert len(v3) == 8 and np.array_equal(v3, v5) and np.array_equal(v3, v6)


def test_events_are_where_the_files_put_them(formats, shared):
    assert first(formats / "bdf/test_bdf_stim_channel.bdf").events[:4] == [
        (242, "4"),
        (310, "2"),
        (952, "1"),
        (1606, "1"),
    ]
    assert first(formats / "openvibe/recording.csv").events[:3] == [(8, "32769"), (1250, "32775"), (1250, "33282")]
    trials = first(shared("data/feis") / "01/articulators.zip")
    assert (len(trials.segments), trials.events[1]) == (160, (256, "thought"))
    assert "253" in {event.code for event in first(formats / "brainvision/test.vhdr").events}


def test_headsets_keep_only_their_eeg(run, formats):
    assert first(formats / "muse/muselsl.csv").channels == ("TP9", "AF7", "AF8", "TP10")
    assert first(formats / "emotiv/insight.csv", rate_hz=128).channels == ("AF3", "T7", "Pz", "T8", "AF4")
    assert "too few" in run("inspect", formats / "muse/mind_monitor.csv").err


def test_xdf_goes_by_its_time_stamps(formats):
    assert first(formats / "xdf/clock_resets.xdf").rate_hz == pytest.approx(92.9, abs=0.05)
    assert first(formats / "xdf/empty_streams.xdf").samples == 10


def test_a_set_without_its_samples_is_described_but_not_used(run, formats):
    assert ".fdt" in run("quality", formats / "eeglab/test_raw_h5.set").err
