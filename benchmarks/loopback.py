"""Runs a program in a network namespace with nothing but loopback, since LSL finds its streams by multicast."""

import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

_CONFIG = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
"""
_ENTER = ["sh", "-c", 'ip link set lo up && exec "$@"', "sh"]


def is_available() -> bool:
    return bool(shutil.which("unshare")) and not subprocess.run(_isolated(["true"]), capture_output=True).returncode


def run(command: Sequence[object], folder: Path, timeout_s: float) -> "subprocess.CompletedProcess[str]":
    """LSL's configuration is written into `folder`. Whatever the program starts ends with it, even after a crash."""
    (config := folder / "lsl_api.cfg").write_text(_CONFIG)
    env = os.environ | {"LSLAPICFG": str(config)}
    # Files, since a pipe stays open for as long as any child lives.
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        with subprocess.Popen(_isolated(command), env=env, stdout=out, stderr=err, start_new_session=True) as process:
            try:
                process.wait(timeout_s)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
        out.seek(0)
        err.seek(0)
        return subprocess.CompletedProcess(process.args, process.returncode, out.read(), err.read())


def _isolated(command: Sequence[object]) -> list[str]:
    return ["unshare", "-n", *(["-r"] if os.geteuid() else []), *_ENTER, *map(str, command)]
