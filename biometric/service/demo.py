"""A gallery of simulated listeners, and probes to try on it."""

import secrets
import tempfile
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import fastapi

from biometric.gallery.served import ServedGallery
from biometric.readers.writing import write_session
from biometric.service.routes.parameters import answers, make_router
from biometric.service.schemas.fields import about
from biometric.service.schemas.records import SampleBlocks
from biometric.simulation.listeners import Listener
from biometric.simulation.short_probes import split_session
from biometric.support.errors import check_choice
from biometric.values.session import Session

_SEED, _PEOPLE = 2, 24
_BLOCKS, _BLOCK_S, _BLOCKS_PLAYED = 96, 15, 40
SAMPLES = {
    "sim01": "sim01 on another day",
    "sim03": "sim03 on another day",
    "stranger": "A stranger",
    "noisy": "sim01, too noisy",
}
_LISTENERS = {"sim01": (1, 1), "sim03": (3, 1), "stranger": (0, 1), "noisy": (1, 8)}
"""Each sample's listener, and how many times their usual noise."""
_days = count(2)
_Sample = Annotated[str, fastapi.Path(description="Which sample.", json_schema_extra={"enum": list(SAMPLES)})]
_Files = Annotated[dict[str, str], about("The text of each file, by its name.", {"a.csv": "…"})]
router = make_router("Demo")


def create(folder: Path) -> ServedGallery:
    """Also writes one of each sample to `folder`."""
    gallery = ServedGallery.create(folder / "demo.db", passphrase=secrets.token_hex(), f0_hz=100)
    for number in range(1, _PEOPLE + 1):
        gallery.enroll(f"sim{number:02}", Listener(_SEED, number).session(0), force=True)
    for name in SAMPLES:
        write_session(_session(name, 1), folder / "samples" / name)
    return gallery


@router.get("/samples/{name}", **answers("Get a simulated session", _Files))
def sample(name: _Sample) -> dict[str, str]:
    """A SIMULATED session's files. Each call gives another day's, since a probe is accepted only once."""
    check_choice("sample", name, SAMPLES)
    return _files(_session(name, next(_days)))


@router.get("/samples/{name}/blocks", **answers("Get simulated blocks", SampleBlocks))
def sample_blocks(name: _Sample) -> dict[str, Any]:
    """The files of a SIMULATED session's first blocks, and the seconds that each block stands for."""
    check_choice("sample", name, SAMPLES)
    day = next(_days)
    blocks = split_session(_session(name, day), _BLOCKS, seed=day)
    return {"block_s": _BLOCK_S, "blocks": [_files(block) for block in blocks[:_BLOCKS_PLAYED]]}


def _session(name: str, day: int) -> Session:
    number, noise = _LISTENERS[name]
    return Listener(_SEED, number).session(day, noise=noise)


def _files(session: Session) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as folder:
        write_session(session, Path(folder))
        return {path.name: path.read_text() for path in sorted(Path(folder).iterdir())}
