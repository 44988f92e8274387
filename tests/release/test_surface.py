"""What a release offered stays on offer. Add a file for each release, and never take a line out of one."""

from pathlib import Path

import pytest

from tests.release.surface import PARTS

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))


CORRECTED = {"default (100, 3000)": "default None", "band_hz=(100.0, 3000.0)": "band_hz=None"}
"""The one exception. That default band removed the slow wave, and so gave a wrong result. The option itself stays."""


def corrected(line):
    for old, new in CORRECTED.items():
        line = line.replace(old, new)
    return line


def promised(part):
    sections = [section.splitlines() for path in RELEASES for section in f"\n{path.read_text()}".split("\n# ")]
    return {corrected(line) for section in sections if section[:1] == [part] for line in section[1:]}


@pytest.mark.parametrize("part", PARTS)
def test_nothing_that_was_released_is_missing(part):
    assert promised(part)
    assert sorted(promised(part) - set(PARTS[part]())) == []
