import gzip

import pytest

from biometric import BiometricError, read_session
from biometric.readers.contents import ReadOptions
from biometric.readers.datasets import list_sessions

MANIFEST = "path,subject,session,stimulus\né [1]/x.csv,007,day 1,oo\né [1]/y.csv,007,day 1,a\n"


def table(path, value=1, rows=4):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("time_ms,Cz\n" + "".join(f"{t},{value}\n" for t in range(rows)))


def test_files_in_a_folder_are_sub_averages_and_stray_files_are_not(tmp_path):
    for name, value in {"a/10.txt": 3, "a/2.txt": 2, "b.csv": 4}.items():
        table(tmp_path / name, value)
    for stray in (".DS_Store", "a/Thumbs.db", "~$b.xlsx", "._b.csv"):
        (tmp_path / stray).write_bytes(b"\0\1")
    for source in (tmp_path, [tmp_path / "a/2.txt", tmp_path / "a/10.txt", tmp_path / "b.csv"]):
        assert {name: r.data[:, 0, 0].tolist() for name, r in read_session(source).responses.items()} == {
            "a": [2, 3],
            "b": [4],
        }


def test_unequal_lengths_and_missing_stimuli_are_refused(tmp_path):
    table(tmp_path / "a.csv", rows=40)
    table(tmp_path / "b.csv", rows=30)
    with pytest.raises(BiometricError, match=r"b.csv has 30 samples.*a.csv has 40"):
        read_session(tmp_path)
    with pytest.raises(BiometricError, match="no stimulus c; it has a, b"):
        read_session(tmp_path, stimuli=["c"])


@pytest.mark.parametrize(
    "content",
    [
        MANIFEST.encode(),
        MANIFEST.encode("utf-16"),
        'path subject session stimulus events_path\n"1" "é [1]/x.csv" 007 "day 1" oo NA\n'
        '"2" "é [1]/y.csv" 007 "day 1" a NA\n'.encode(),
        MANIFEST.replace("/", "\\").replace(",", ";").replace("\n", "\r\n").encode("cp1252"),
        ("My study\n\n" + MANIFEST.replace("path,subject", " Path , SUBJECT") + ",,,\n").encode("utf-8-sig"),
    ],
)
def test_manifests_as_people_save_them(tmp_path, content):
    table(tmp_path / "é [1]/x.csv")
    table(tmp_path / "é [1]/y.csv")
    (tmp_path / "manifest.csv").write_bytes(content)
    [listed] = list_sessions(tmp_path)
    assert (listed.subject, listed.name, list(listed.read(ReadOptions()).responses)) == ("007", "day 1", ["oo", "a"])


def test_a_manifest_names_the_line_of_a_missing_file(tmp_path):
    (tmp_path / "manifest.csv").write_text(MANIFEST)
    with pytest.raises(BiometricError, match=r"line 2: .*x.csv does not exist"):
        list_sessions(tmp_path)


def test_a_file_beside_its_packed_copy_counts_once(tmp_path):
    (tmp_path / "a.csv").write_text(text := "time_ms,Cz\n0,1\n1,5\n2,2\n3,7\n")
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(text.encode()))
    (manifest := tmp_path / "list.txt").write_text("path,subject,session\na.csv,1,1\na.csv.gz,1,1\n")
    for session in (read_session(sorted(tmp_path.glob("a.*"))), list_sessions(manifest)[0].read(ReadOptions())):
        assert session.responses["a"].data.tolist() == [[[1, 5, 2, 7]]] and "left out" in session.notes[0]


def listed(folder, rows):
    """Each row is `subject,session,date`."""
    for number in range(len(rows)):
        table(folder / f"file{number}.csv")
    lines = [f"file{number}.csv,{row}\n" for number, row in enumerate(rows)]
    (folder / "manifest.csv").write_text("path,subject,session,date\n" + "".join(lines), "utf-8")
    return list_sessions(folder)


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        ("s01,retest,", "`S01` and `s01` are taken as two people"),
        ("\uff3301,retest,", "`S01` and `\uff3301` are taken as two people"),
        ("S01,Test.,", "`test` and `Test.` are taken as two sessions of S01"),
    ],
)
def test_names_that_differ_only_in_spelling_get_a_warning(tmp_path, row, warning):
    first, other, slip = listed(tmp_path, ["S01,test,", "S02,TEST,", row])
    assert first.notes == other.notes == ()
    assert warning in slip.read(ReadOptions()).notes[0]


@pytest.mark.parametrize(
    ("written", "date"),
    [
        ("2026-03-14T09:30:00Z", "2026-03-14"),
        ("3/14/2026 9:30 AM", "3/14/2026"),
        ("46095.4", "46095"),
        ("14.03.2026", "14.03.2026"),
        ("14 Mar 2026", "14 Mar 2026"),
    ],
)
def test_a_time_of_day_does_not_make_another_date(tmp_path, written, date):
    assert listed(tmp_path, [f"S01,test,{written}"])[0].date == date
