import pytest

from biometric.readers.contents import ReadOptions
from biometric.readers.files import read_file

KEPT = [n for n in range(900) if not 300 <= n < 310]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("%OpenBCI Raw EEG Data\n%Sample Rate = 256 Hz\n", "{index}, 1.5, 2.5, 3.5, 4.5, 0.0, 0.0, 0.0\n"),
        ("", "{index}\t1.5\t2\t3\t4" + "\t0" * 8 + "\t{time}\t0\n"),
        ("", "{time}, /muse/eeg, 1.5, 2, 3, 4\n{time}, /muse/acc, 9, 9, 9\n"),
        ("timestamps,TP9,AF7,AF8,TP10,AccX\n", "{time},1.5,2,3,4,\n{time},,,,,9\n"),
        ("Timestamp,EEG.Counter,EEG.AF3,EEG.T7,EEG.T8,EEG.AF4\n", "{time},{index},1.5,2,3,4,7\n"),
    ],
)
def test_only_the_eeg_is_read_and_lost_packets_are_a_break(tmp_path, header, row):
    path = tmp_path / "a.csv"
    path.write_text(header + "".join(row.format(index=n % 256, time=1.6e9 + n / 256) for n in KEPT))
    recording = read_file(path, ReadOptions()).records[0].signal
    assert (recording.rate_hz, recording.breaks) == (256, (300,))
    assert recording.read().shape == (4, 890) and recording.read()[0, 0] == 1.5
