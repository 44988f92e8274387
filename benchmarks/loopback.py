"""Runs a program in a network namespace with nothing but loopback, since LSL finds its streams by multicast."""

import os
import shutil
import subprocess
from collections.abc import Sequence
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
    """LSL's configuration is written into `folder`."""
    (config := folder / "lsl_api.cfg").write_text(_CONFIG)
    env = os.environ | {"LSLAPICFG": str(config)}
    return subprocess.run(_isolated(command), env=env, capture_output=True, text=True, timeout=timeout_s)


def _isolated(command: Sequence[object]) -> list[str]:
    return ["unshare", "-n", *(["-r"] if os.geteuid() else []), *_ENTER, *map(str, command)]
