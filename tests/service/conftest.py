import shutil
from types import SimpleNamespace

import pytest

from benchmarks.serving import serving
from biometric.gallery.served import ServedGallery


@pytest.fixture(scope="module")
def lab(tmp_path_factory, _eight, key):
    """One server for a file's tests, on the gallery of eight, with a folder of its own for temporary files."""
    db, scratch = shutil.copy(_eight, tmp_path_factory.mktemp("served")), tmp_path_factory.mktemp("scratch")
    with ServedGallery.open(db, key_file=key) as gallery:
        tokens = {role: gallery.create_token(role)["token"] for role in ("operator", "technician", "verifier")}
    access = ["--db", db, "--key-file", key]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TMPDIR", str(scratch))
        with serving(*access, "--max-upload", 4) as server:
            patch.undo()
            clients = {role: server.client(token) for role, token in tokens.items()}
            yield SimpleNamespace(server=server, db=db, access=access, tokens=tokens, scratch=scratch, **clients)
