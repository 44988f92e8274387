"""Exports arrive while the command sleeps, on a clock that the test owns."""

import os
from types import SimpleNamespace

import pytest

from biometric import read_session
from biometric.live import folder as watching
from biometric.live.source import SourceLostError
from biometric.readers.contents import ReadOptions
from biometric.readers.writing import write_session
from biometric.simulation.short_probes import split_session


@pytest.fixture
def exports(tmp_path, monkeypatch):
    """`steps` has one for each second: a file's name and bytes, a function, or an exception."""
    (path := tmp_path / "exports").mkdir()
    state = SimpleNamespace(path=path, steps=[], ticks=0)

    def sleep(_):
        state.ticks += 1
        if state.ticks % 10 == 0 and state.steps:
            if isinstance(step := state.steps.pop(0), BaseException):
                raise step
            if callable(step):
                step()
            else:
                (path / step[0]).write_bytes(step[1])

    monkeypatch.setattr(watching, "time", SimpleNamespace(sleep=sleep, monotonic=lambda: state.ticks / 10))
    return state


@pytest.fixture
def files(tmp_path):
    def of(session, blocks=16):
        for number, block in enumerate(split_session(session, blocks)):
            write_session(block, tmp_path / "staging")
            yield from ((f"{n}_{number}.csv", (tmp_path / f"staging/{n}.csv").read_bytes()) for n in block.stimuli)

    return of


@pytest.fixture
def live(run, exports, db, key):
    options = ["--live", exports.path, "--wait", 5, "--json"]

    def invoke(*words):
        access = [] if words[0] == "quality" else ["--db", db, "--key-file", key]
        return run(*words, *options, *access, BIOMETRIC_DEBUG=None)

    return invoke


@pytest.mark.parametrize(("claim", "status", "decision"), [("person-1", 0, "accept"), ("person-2", 1, "reject")])
def test_verify_stops_early(live, exports, files, visit, claim, status, decision):
    exports.steps += files(visit(1))
    done = live("verify", claim)
    assert (done.status, done.data["decision"]) == (status, decision)
    assert exports.steps
    assert "record next: aw" in done.err


def test_files_that_were_there_are_ignored(live, exports, visit):
    write_session(visit(1), exports.path)
    exports.steps.append(("a.csv", (exports.path / "a.csv").read_bytes()))
    done = live("verify", "person-1")
    assert (done.status, done.data["codes"]) == (3, ["stalled"])


@pytest.mark.parametrize("command", [["enroll", "newcomer"], ["quality", "--stimulus", "a,aw,oo,uh"]])
def test_a_half_written_file_is_waited_for(live, exports, files, visit, command, tmp_path):
    steps = list(files(visit(20, noise=0.5)))
    exports.steps += [(steps[0][0], steps[0][1][:9000]), *steps]
    assert live(*command, "--save", tmp_path / "kept").status == 0
    assert exports.steps
    assert {name: own.samples for name, own in read_session(tmp_path / "kept").responses.items()} == dict.fromkeys(
        ("a", "aw", "oo", "uh"), 1024
    )


def pause():
    pass


def watched(exports, wait_s=5):
    """The stimulus and length of each block, with no protocol to go by."""
    blocks = []
    with pytest.raises(SourceLostError):
        blocks.extend(watching.ExportFolder(exports.path, ReadOptions(), None, wait_s, print))
    return [(name, own.samples) for block in blocks for name, own in block.session.responses.items()]


@pytest.mark.parametrize(("extra", "stall_s", "wait_s"), [(1, 3, 2), (1, 8, 5), (-3, 3, 5), (-3, 25, 30)])
def test_a_stalled_copy_gives_no_partial_block(exports, files, visit, extra, stall_s, wait_s):
    _, content = next(files(visit(20)))
    cut = content.index(b"\n", int(0.6 * len(content))) + extra
    exports.steps += [("a.csv", content[:cut]), *[pause] * stall_s, ("a.csv", content)]
    assert watched(exports, wait_s) == [("a", 1024)]


@pytest.mark.parametrize("name", ["a.csv.part", "a.tmp", "a.csv.crdownload", "a.csv~", "~a.csv", "a.partial.csv"])
def test_a_temporary_name_is_waited_out(exports, files, visit, name):
    _, content = next(files(visit(20)))
    exports.steps += [(name, content), *[pause] * 12, lambda: (exports.path / name).rename(exports.path / "a.csv")]
    assert watched(exports, 20) == [("a", 1024)]


@pytest.mark.parametrize("share", [0, 0.6])
def test_a_file_that_is_filled_within_one_tick_is_read_whole(exports, files, visit, share):
    _, content = next(files(visit(20)))

    def write(filled):
        (exports.path / "a.csv").write_bytes(content[:filled].ljust(len(content), b"\0"))
        os.utime(exports.path / "a.csv", (1e9, 1e9))

    exports.steps += [lambda: write(int(share * len(content))), pause, lambda: write(len(content))]
    assert watched(exports) == [("a", 1024)]


def test_an_export_made_twice_is_not_two_sub_averages(live, exports, files, visit):
    _, content = next(files(visit(20, noise=20)))
    exports.steps += [("a_1.csv", content), ("a_2.csv", content)]
    assert live("quality").data["stimuli"]["a"]["pcc_time"] is None


@pytest.mark.parametrize(("command", "status"), [(["verify", "person-1"], 3), (["enroll", "newcomer"], 2)])
def test_ctrl_c_denies_and_saves_privately(live, exports, files, visit, tmp_path, command, status):
    exports.steps += [next(files(visit(1), 400)), KeyboardInterrupt()]
    kept = tmp_path / "kept"
    assert live(*command, "--save", kept).status == status
    assert read_session(kept).stimuli == ("a",)
    assert [path.stat().st_mode & 0o777 for path in (kept, kept / "a.csv")] == [0o700, 0o600]


@pytest.mark.parametrize(
    "words",
    [
        ["verify", "person-1"],
        ["quality", "--live", "no-such-folder"],
        ["quality", "a.csv", "--live", "."],
        ["quality", "a.csv", "--save", "kept"],
        ["quality", "--live", ".", "--event", "a=1"],
        ["quality", "--live", ".", "--wait", "nan"],
        ["replay", "a.csv", "--speed", "0"],
    ],
)
def test_bad_options_get_a_hint(run, words):
    done = run(*words, "--json")
    assert done.status == 2
    assert done.data["hint"]


def test_enrolment_records_for_longer_than_a_check_of_quality(live, exports, files, visit):
    left = []
    for command in (["quality", "--stimulus", "a,aw,oo,uh"], ["enroll", "newcomer"]):
        for path in exports.path.iterdir():
            path.unlink()
        exports.steps[:] = files(visit(20, noise=0.5))
        assert live(*command).status == 0
        left.append(len(exports.steps))
    assert left[0] > left[1]
