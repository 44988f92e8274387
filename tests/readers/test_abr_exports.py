import json

import pytest
from typer.testing import CliRunner

from biometric.commands import app
from biometric.readers.contents import Acquisition, ReadOptions
from biometric.readers.files import read_file
from biometric.support.errors import BiometricError
from tests.readers.samples import FILES

TDT = """SGI,No. Avgs,Sub. ID,Sub. Memo,,Freq(Hz),Level(dB),,Samp. Per.,No. Samps.,O.S. Time,Data(nv)...,0,1,2,
1,512,Doe,,,8000.0,90.0,,40.0,3,0.000,,1500.5,-20.25,3.5,
2,256,Doe,,,8000.0,80.0,,40.0,3,0.000,,2500.5,-10.25,4.5,
"""
EATON_PEABODY = (
    ":RUN-3\tLEVEL SWEEP\r:SW EAR: R\tSW FREQ: 8.00\t# AVERAGES: 512\tSAMPLE (µsec): 40\t\r"
    ":NOTES-Doe\r:LEVELS:90;80;\r:DATA\r" + " 1.5005\t  2.5005\r\n" * 40
)


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(tmp_path / "file", ReadOptions()).records

    return read


@pytest.mark.parametrize(
    "text",
    [
        TDT,
        TDT.replace("Doe,", "Doe, Jane,"),
        EATON_PEABODY,
        EATON_PEABODY.replace("\u00b5", "\u03bc"),
        EATON_PEABODY.encode("cp1252"),
    ],
)
def test_each_level_is_a_record(read, text):
    records = read(text)
    assert [record.acquisition.level_db for record in records] == [90, 80]
    assert [record.first_uv for record in records] == pytest.approx([1.5005, 2.5005])
    assert records[0].signal.rate_hz == 25000
    assert records[0].acquisition.frequency_hz == 8000
    assert records[0].acquisition.sweeps == 512


@pytest.mark.parametrize("text", [TDT, EATON_PEABODY])
def test_a_truncated_export_is_refused(read, text):
    with pytest.raises(BiometricError, match="line"):
        read(text[:-9])


@pytest.mark.parametrize("text", [TDT, EATON_PEABODY])
def test_inspect_shows_levels_and_no_name(tmp_path, text):
    (tmp_path / "file").write_bytes(text.replace("512", "Doe").encode())
    table = CliRunner().invoke(app, ["inspect", str(tmp_path / "file")]).output
    data = CliRunner().invoke(app, ["inspect", str(tmp_path / "file"), "--json"]).output
    assert "Level (dB)" in table
    assert json.loads(data)["records"][1]["level_db"] == 80
    assert "Doe" not in table + data


def test_a_greek_mu_is_micro(read):
    assert read(TDT.replace("(nv)", "(\u03bcv)"))[0].first_uv == 1500.5


def test_an_odd_time_does_not_stop_a_biologic_file(read):
    [record] = read(FILES["tabbed"].replace(b"1/1/2020 9:10:00 AM", b"n/a"))
    assert record.acquisition == Acquisition(level_db=80, polarity="alternating", ear="right")
