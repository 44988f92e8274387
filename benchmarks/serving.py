"""A real server on loopback, and sessions as uploads."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import httpx

from biometric.readers.writing import write_session
from biometric.values.session import Session

Files = list[tuple[str, tuple[str, bytes]]]


@dataclass(frozen=True)
class Server:
    process: "subprocess.Popen[str]"
    about: dict[str, Any]

    def client(self, token: str | None = None, **options: Any) -> httpx.Client:
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return httpx.Client(base_url=self.about["url"], headers=headers, timeout=120, trust_env=False, **options)


@contextmanager
def serving(*options: object) -> Iterator[Server]:
    command = [sys.executable, "-m", "biometric", "serve", "--json", "--port", "0", *map(str, options)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            yield Server(process, json.loads(process.stdout.readline()))
        finally:
            process.terminate()


def upload(session: Session) -> Files:
    with tempfile.TemporaryDirectory() as folder:
        write_session(session, Path(folder))
        return [("files", (str(path.relative_to(folder)), path.read_bytes())) for path in Path(folder).rglob("*.csv")]
