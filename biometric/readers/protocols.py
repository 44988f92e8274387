"""The protocol file that `stimuli` writes and `init` reads, and TOML in general."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from biometric.readers.parsing.source import Source
from biometric.readers.parsing.text import decode
from biometric.support.errors import BiometricError
from biometric.support.hints import command
from biometric.values.protocol import ProtocolSpec


def read_toml(path: Path) -> dict[str, Any]:
    import tomllib

    try:
        return tomllib.loads("\n".join(decode(Source.of(path).whole()).splitlines()))
    except tomllib.TOMLDecodeError as error:
        raise BiometricError(f"{path} is not valid TOML: {error}.", "mend that line.") from None


def read_protocol(path: Path) -> ProtocolSpec:
    if not (fields := read_toml(path)):
        raise BiometricError(f"{path} is empty.", f"{command('stimuli')} writes an example.")
    try:
        return ProtocolSpec.from_json(fields)
    except (TypeError, ValueError):
        raise BiometricError(
            f"{path} has an unknown setting, or a value of the wrong kind.",
            f"a protocol has any of {', '.join(asdict(ProtocolSpec()))}; {command('stimuli')} writes an example.",
        ) from None
    except BiometricError as error:
        raise BiometricError(f"{path}: {error}", error.hint) from None


def write_protocol(spec: ProtocolSpec, path: Path) -> None:
    lines = [f"{name} = {json.dumps(value)}\n" for name, value in asdict(spec).items() if value is not None]
    path.write_text(f"# For {command('init', protocol=None)}.\n" + "".join(lines), encoding="utf-8")
