"""Notices arguments in the wrong order, before a file is read or a passphrase is asked for.

Any text can be a person's name, even a path. So the rules are narrow, and `--` before the arguments turns them off.
"""

import os
import sys
from collections.abc import Mapping, Sequence
from itertools import islice
from pathlib import Path

from biometric.support.errors import BiometricError
from biometric.support.quoting import command_line

_SEPARATORS = ("/", os.sep)


def check_order(command: str, words: Sequence[str], option_sizes: Mapping[str, int]) -> None:
    """`words` follow the command's name. `option_sizes` says how many values each option takes."""
    if "--" in words:
        return
    arguments, options = _separate(words, option_sizes)
    if not arguments:
        return
    first, last = arguments[0], arguments[-1]

    def mistake(cause: str, *right: str) -> BiometricError:
        return BiometricError(cause, f"try: {command_line(['biometric', *command.split(), *right, *options])}")

    if command in ("verify", "enroll"):
        if "--live" in options and len(arguments) == 1:
            place = options.index("--live") + 1
            if _is_source(first) and not _is_source(options[place]) and _is_name(options[place], [first]):
                name, options[place] = options[place], first
                raise mistake(f"--live takes the source, and {name} is neither a folder nor lsl:NAME.", name)
        elif _name_comes_last(arguments):
            cause = f"`{command}` takes the person's name first, and then the session. These seem to be swapped."
            raise mistake(cause, last, *arguments[:-1])
        elif len(arguments) == 1 and _has_folder(first) and os.path.exists(first) and "--dataset" not in options:
            raise mistake(f"`{command}` needs the person's name before the session.", "SUBJECT", first)
    elif command in ("identify", "compare", "quality"):
        paths = arguments[1:]
        if _all_exist(paths) and _is_name(first, paths) and not os.path.exists(first):
            raise mistake(f"There is no file or folder {first}, and `{command}` takes no person's name.", *paths)
    elif command == "export":
        # Only a guess, so it is kept for a person at a terminal. `export` itself checks once it knows the names.
        if sys.stdin.isatty() and _is_plainly_new_folder(first) and _is_name(last, [first]):
            cause = "`export` takes the person's name first, and then the folder. These seem to be swapped."
            raise mistake(cause, last, first)
    elif command == "study init" and first.endswith(".toml") and _is_name(last, [first]):
        cause = "`study init` takes the example's name first, and then the file. These seem to be swapped."
        raise mistake(cause, last, first)


def _separate(words: Sequence[str], option_sizes: Mapping[str, int]) -> tuple[list[str], list[str]]:
    """The arguments, and the options with their values."""
    arguments, options, remaining = [], [], iter(words)
    for word in remaining:
        if word.startswith("--") and "=" in word:
            options += word.split("=", 1)
        elif word.startswith("-"):
            options += [word, *islice(remaining, option_sizes.get(word, 0))]
        else:
            arguments.append(word)
    return arguments, options


def _name_comes_last(arguments: Sequence[str]) -> bool:
    *paths, name = arguments
    if not _all_exist(paths) or not _is_name(name, paths):
        return False
    # Inside a data set, the name is a folder too: `verify S01/retest S01`.
    return not os.path.exists(name) or Path(name) in Path(paths[0]).parents


def _is_name(word: str, paths: Sequence[str]) -> bool:
    """Not a mistyped path: it is in no folder, and does not end as the files beside it do."""
    suffix = Path(word).suffix
    return not _has_folder(word) and not (suffix and any(path.endswith(suffix) for path in paths))


def _all_exist(paths: Sequence[str]) -> bool:
    return bool(paths) and all(map(os.path.exists, paths))


def _has_folder(word: str) -> bool:
    return any(separator in word for separator in _SEPARATORS)


def _is_source(word: str) -> bool:
    return word.startswith("lsl:") or os.path.isdir(word)


def _is_plainly_new_folder(word: str) -> bool:
    """`site-1/S01` may well be a name, and so may the path of someone's recordings. `./out` and `out/` are not."""
    is_path = os.path.isabs(word) or word.startswith(("./", "../", f".{os.sep}")) or word.endswith(_SEPARATORS)
    return is_path and not os.path.exists(word)
