"""Eight clients verify for 30 s while another enrols, over HTTP and then through the library: the same files."""

import tempfile
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path
from statistics import median

from benchmarks.galleries import STRANGERS, Galleries, name, visit
from benchmarks.measuring import machine, show
from benchmarks.serving import serving
from biometric import read_session
from biometric.gallery.served import ServedGallery
from biometric.readers.writing import write_session
from biometric.support import progress

CLIENTS, SECONDS, PEOPLE = 8, 30, 1000
_PROBES, _NEWCOMERS = 2400, 300
Call = Callable[[str, Path], str]


def load(verify: Call, enrol: Call, probes: Sequence[tuple[str, Path]], newcomers: Sequence[Path]) -> dict[str, float]:
    """Every probe is a new recording, so that none is a copy and each takes the whole path."""
    start = time.perf_counter()

    def client(call: Call, work: Sequence[tuple[str, Path]]) -> list[tuple[str, float]]:
        done = []
        for subject, folder in work:
            if (before := time.perf_counter()) - start > SECONDS:
                break
            done.append((call(subject, folder), time.perf_counter() - before))
        return done

    with ThreadPoolExecutor(CLIENTS + 1) as pool:
        enrolling = pool.submit(client, enrol, [(folder.name, folder) for folder in newcomers])
        verifying = [pool.submit(client, verify, probes[k::CLIENTS]) for k in range(CLIENTS)]
    verified = [answer for future in verifying for answer in future.result()]
    outcomes = Counter(outcome for outcome, _ in verified + enrolling.result())
    figures = {
        "per s": len(verified) / (time.perf_counter() - start),
        "median ms": 1000 * median(t for _, t in verified),
    }
    return figures | outcomes


def lost(galleries: Galleries, path: Path, found: dict[str, float]) -> float:
    """Acknowledged enrolments and verifications that the gallery and its log do not hold."""
    with galleries.open(path) as gallery:
        logged = sum(entry["action"] == "verify" for entry in gallery.log().entries)
        answered = sum(found.get(decision, 0) for decision in ("accept", "reject", "retry", "locked"))
        if not gallery.doctor():
            raise RuntimeError("The gallery is damaged.")
        return PEOPLE + found.get("enrolled", 0) - len(gallery.subjects()) + answered - logged


def main(scratch: Path) -> None:
    galleries = Galleries(scratch)
    with galleries.open(galleries.built(PEOPLE)) as gallery:
        numbers = [int(person["subject"].removeprefix("sim")) for person in gallery.subjects()]
    turns = ((number, day) for day in count(1) for number in numbers)
    probes = []
    for k, (number, day) in zip(progress.track(range(_PROBES), "Writing probes"), turns):
        write_session(visit(number, day), folder := scratch / "probes" / str(k))
        probes.append((name(number), folder))
    newcomers = [scratch / "probes" / f"new{k}" for k in range(_NEWCOMERS)]
    for k, folder in enumerate(newcomers):
        write_session(visit(STRANGERS + k, 0), folder)

    with ServedGallery.open(path := galleries.copy(PEOPLE), key_file=galleries.key) as served:
        tokens = [served.create_token(role)["token"] for role in ("verifier", "operator")]
    with serving("--db", path, "--key-file", galleries.key, "--rate-limit", 10**6) as server:
        verifier, operator = map(server.client, tokens)

        def post(subject: str, folder: Path, route: str) -> str:
            files = [("files", (file.name, file.read_bytes())) for file in folder.iterdir()]
            answer = (verifier if route == "verify" else operator).post(f"/v1/subjects/{subject}/{route}", files=files)
            body = answer.json() if answer.is_success else {"decision": "error"}
            return body.get("decision") or ("enrolled" if body["enrolled"] else "refused")

        http = load(lambda s, f: post(s, f, "verify"), lambda s, f: post(s, f, "sessions"), probes, newcomers)
    http["lost"] = lost(galleries, path, http)

    with galleries.open(path := galleries.copy(PEOPLE)) as gallery:
        library = load(
            lambda subject, folder: gallery.verify(subject, read_session(folder)).decision,
            lambda subject, folder: "enrolled" if gallery.enroll(subject, read_session(folder)) else "refused",
            probes,
            newcomers,
        )
    library["lost"] = lost(galleries, path, library)
    print(machine(), "SIMULATED listeners", sep="; ")
    for way, found in (("HTTP", http), ("Library", library)):
        show(way, *(f"{key} {found.get(key, 0):.4g}" for key in dict.fromkeys([*found, "error"])))
    show("HTTP over the library", f"{http['per s'] / library['per s']:.2f}×")
    if http.get("error") or http["lost"] or library["lost"]:
        raise SystemExit("A request failed, or a write was lost.")


if __name__ == "__main__":
    progress.shown.set(True)
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
