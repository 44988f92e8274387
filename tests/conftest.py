import json
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # The test workers already fill the cores.
    os.environ.setdefault(variable, "1")

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402
from typer.testing import CliRunner  # noqa: E402

from biometric import Gallery  # noqa: E402
from biometric.commands import app  # noqa: E402
from biometric.evaluation.data.loading import load_corpus  # noqa: E402
from biometric.readers.contents import ReadOptions  # noqa: E402
from biometric.simulation.listeners import Listener  # noqa: E402
from biometric.values.protocol import ProtocolSpec  # noqa: E402

settings.register_profile("quick", max_examples=40, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")
SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """Other people's recordings, which live beside the checkout."""

    def find(name):
        if not (SHARED / name).exists():
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"../shared/{name} is not here")
        return SHARED / name

    return find


@pytest.fixture(scope="session")
def ottawa(shared):
    return shared("data/ottawa-ffr")


@pytest.fixture(scope="session")
def ottawa_corpus(ottawa):
    return load_corpus(ottawa, ReadOptions(), ProtocolSpec())


@pytest.fixture(scope="session")
def key(tmp_path_factory):
    path = tmp_path_factory.mktemp("key") / "lab.key"
    path.write_text("0123456789abcdef" * 4)
    return path


@pytest.fixture(scope="session")
def visit():
    """Simulated person `number` on a day. Day 0 is the one that `gallery` enrols."""
    return lambda number, day=1, **options: Listener(5, number).session(day, **options)


@pytest.fixture(scope="session")
def _eight(tmp_path_factory, key, visit):
    path = tmp_path_factory.mktemp("gallery") / "lab.db"
    with Gallery.create(path, key_file=key) as gallery:
        for number in range(8):
            assert gallery.enroll(f"person-{number}", visit(number, 0))
    return path


@pytest.fixture
def db(tmp_path, _eight):
    """A gallery file of eight simulated people, person-0 to person-7."""
    return Path(shutil.copy(_eight, tmp_path))


@pytest.fixture
def gallery(db, key):
    with Gallery.open(db, key_file=key) as opened:
        yield opened


@pytest.fixture(scope="session")
def run():
    """Runs a command in this process."""

    def invoke(*arguments, **env):
        env = {"BIOMETRIC_DEBUG": "1", "BIOMETRIC_DB": None, "BIOMETRIC_PASSPHRASE": None} | env
        result = CliRunner().invoke(app, list(map(str, arguments)), env=env, catch_exceptions=False)
        data = json.loads(result.stdout) if "--json" in arguments else None
        return SimpleNamespace(status=result.exit_code, out=result.stdout, err=result.stderr, data=data)

    return invoke
