import os
import sys

import pytest

from biometric import BiometricError
from biometric.readers.batches import ahead
from biometric.support.workers import each, is_parallel, workers


@pytest.fixture(params=["closed", "removed"])
def bad_folder(request, tmp_path, monkeypatch):
    (folder := tmp_path / "here").mkdir()
    monkeypatch.chdir(folder)
    if request.param == "removed":
        if sys.platform == "win32":
            pytest.skip("Windows keeps a folder that is in use")
        folder.rmdir()
    else:
        # Root may enter any folder, so the refusal is mocked.
        access = os.access
        monkeypatch.setattr(os, "access", lambda path, *mode, **how: path != str(folder) and access(path, *mode, **how))


def test_enrolling_from_a_folder_that_workers_cannot_enter(run, key, tmp_path, bad_folder):
    access = "--db", tmp_path / "new.db", "--key-file", key
    run("simulate", tmp_path / "set", "--subjects", 17)
    run("init", *access)
    done = run("enroll", "--dataset", tmp_path / "set", "--session", "test", "--jobs", 2, *access)
    assert "Enrolled 17" in done.out and "one process does all the work" in done.err


def test_benchmarks_and_studies_then_use_one_process(bad_folder):
    with workers(2, None):
        assert not is_parallel() and each(os.getpid, [(), ()], "") == [os.getpid()] * 2


def test_a_worker_that_dies_is_explained():
    with pytest.raises(BiometricError, match="lack of memory"):
        list(ahead(os._exit, [1], 1))
    with workers(2, None), pytest.raises(BiometricError, match="lack of memory"):
        each(os._exit, [(1,)], "")
