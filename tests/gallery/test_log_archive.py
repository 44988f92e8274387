import hashlib
import json

import pytest

from biometric import BiometricError


@pytest.fixture
def archives(gallery, tmp_path):
    """Entries 1 to 5, and 6 to 8. The gallery then has 9 and 10, which record the archiving."""
    first, second = tmp_path / "first.jsonl", tmp_path / "second.jsonl"
    assert (gallery.archive_log(first, keep=3), gallery.archive_log(second, keep=1)) == (5, 3)
    return first, second


def numbers(log):
    return [entry["number"] for entry in log.entries]


def test_the_chain_runs_through_the_archives(gallery, archives):
    assert gallery.doctor() and gallery.log() and gallery.log().archived == 8 and numbers(gallery.log()) == [9, 10]
    gallery.delete("person-1")
    gallery.rekey(passphrase="new", rotate=True)
    whole = gallery.log(archives=archives[::-1])
    assert whole and numbers(whole) == list(range(1, 13))
    assert [entry["subject"] for entry in whole.entries[:3]] == ["person-0", None, "person-2"]
    assert gallery.log(archives=archives[:1]).unchecked == ((6, 8),) and not whole.unchecked
    assert numbers(gallery.log(last=3, before=10, archives=archives)) == [
        7,
        8,
        9,
    ]


def test_an_archive_is_private_names_nobody_and_checks_as_documented(archives):
    assert archives[0].stat().st_mode & 0o777 == 0o600 and "person" not in archives[0].read_text()
    previous = ""
    for line in (archives[0].read_text() + archives[1].read_text()).splitlines():
        fields = {name: value for name, value in json.loads(line).items() if name != "number"}
        assert fields["previous"] == previous
        head = json.dumps({"fields": fields, "arrays": []}, separators=(",", ":")).encode()
        previous = hashlib.sha256(len(head).to_bytes(4, "little") + head).hexdigest()


@pytest.mark.parametrize(
    "edit",
    [
        lambda lines: lines[1:],
        lambda lines: lines[:-1],
        lambda lines: [],
        lambda lines: [*lines, lines[0]],
        lambda lines: [*lines[:2], lines[2].replace('"enroll"', '"lost"'), *lines[3:]],
        lambda lines: [*lines, "[1]"],
        lambda lines: [*lines, "not JSON"],
    ],
)
def test_an_edited_archive_is_named(gallery, archives, edit):
    archives[0].write_text("\n".join(edit(archives[0].read_text().splitlines())))
    log = gallery.log(archives=archives)
    assert not log and "first.jsonl was changed" in log.problems[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_saving_it_again_in_an_editor_is_no_edit(gallery, archives, encoding):
    archives[0].write_text(archives[0].read_text(), encoding, newline="\r\n")
    assert gallery.log(archives=archives)


def test_a_failed_archiving_loses_nothing(gallery, tmp_path):
    (tmp_path / "taken").write_text("mine")
    for path, keep in ((tmp_path / "taken", 0), (tmp_path / "no/folder", 0), (tmp_path / "new", 8)):
        with pytest.raises(BiometricError):
            gallery.archive_log(path, keep=keep)
    assert len(gallery.log().entries) == 8 and (tmp_path / "taken").read_text() == "mine"


def test_the_commands(run, db, key, tmp_path):
    access, file = ("--db", db, "--key-file", key), tmp_path / "old.jsonl"
    assert "Moved 6 entries" in run("log", "--archive", file, "--keep", 2, *access).out
    assert "Entries 1 to 6 are archived" in run("log", *access).out
    whole = run("log", "--with-archive", file, "--json", *access).data
    assert whole["intact"] and len(whole["entries"]) == 9
    assert run("log", "--keep", 2, *access).status == run("log", "--with-archive", tmp_path / "no", *access).status == 2
