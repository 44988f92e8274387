"""The protocol file that `stimuli` writes and `init` reads, and TOML in general."""

import json
import tomllib
from dataclasses import asdict
from pathlib import Path
from typing import Any

from biometric.errors import BiometricError
from biometric.protocol import Wishes
from biometric.readers.source import Source
from biometric.readers.text import decode


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads("\n".join(decode(Source.of(path).whole()).splitlines()))
    except tomllib.TOMLDecodeError as error:
        raise BiometricError(f"{path} is not valid TOML: {error}.", "mend that line.") from None


def read_protocol(path: Path) -> Wishes:
    if not (fields := read_toml(path)):
        raise BiometricError(f"{path} is empty.", "`biometric stimuli` writes an example.")
    try:
        return Wishes.from_json(fields)
    except (TypeError, ValueError):
        raise BiometricError(
            f"{path} has an unknown setting, or a value of the wrong kind.",
            f"a protocol has any of {', '.join(asdict(Wishes()))}; `biometric stimuli` writes an example.",
        ) from None
    except BiometricError as error:
        raise BiometricError(f"{path}: {error}", error.hint) from None


def write_protocol(wishes: Wishes, path: Path) -> None:
    lines = [f"{name} = {json.dumps(value)}\n" for name, value in asdict(wishes).items() if value is not None]
    path.write_text("# For `biometric init --protocol`.\n" + "".join(lines), encoding="utf-8")
