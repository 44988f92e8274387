"""Commands as text that a user can paste into their shell."""

import re
import shlex
import sys
from collections.abc import Iterable


def command_line(words: Iterable[str]) -> str:
    if sys.platform == "win32":
        # Both the Command Prompt and PowerShell take double quotes.
        return " ".join(word if re.fullmatch(r"[\w\\/:.=-]+", word) else f'"{word}"' for word in words)
    return shlex.join(words)
