"""Headers of `key=value` lines in `[sections]`, as BrainVision and Persyst write them."""

import re


def setting(header: str, key: str) -> str:
    found = re.search(rf"^{key}[ \t]*=(.*)$", header, re.IGNORECASE | re.MULTILINE)
    return found[1].strip() if found else ""


def without_sections(header: str, *names: str) -> str:
    captions = {f"[{name}]".casefold() for name in names}
    kept = []
    wanted = True
    for line in header.splitlines():
        if line.startswith("["):
            wanted = line.strip().casefold() not in captions
        if wanted:
            kept.append(line)
    return "\n".join(kept) + "\n"
