"""Whether a server on one core follows four booths in real time, and how soon each block is answered.

The listeners are SIMULATED strangers, so that the attempts go on. Each sends a raw block of 15 s every 15 s, all four
at the same moment, which is the worst case. The baseline is real time.
"""

import os
import tempfile
import time
import wave
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from threading import Barrier

import httpx

from benchmarks.serving import serving
from biometric.gallery.served import ServedGallery
from biometric.simulation.listeners import Listener
from biometric.simulation.listening import listen
from biometric.station.blocks import recording_upload

_BOOTHS, _BLOCKS, _PEOPLE, _RATE_HZ = 4, 4, 30, 16_000


def _visit(client: httpx.Client, booth: int, folder: Path, together: Barrier) -> list[tuple[float, float]]:
    """For each block, its length and the wait for its answer, in seconds. An owner's deciding block comes last."""
    timings = []
    for listener, blocks in ((Listener(1, 100 + booth), _BLOCKS), (Listener(1, booth), _BLOCKS)):
        route = "/v1/attempts/" + client.post(f"/v1/subjects/{booth}/attempts?challenge=true").json()["attempt"]
        decision = "continue"
        for block in range(blocks):
            (wav := folder / f"{booth}.wav").write_bytes(client.get(f"{route}/sound").content)
            with wave.open(str(wav)) as file:
                length_s = file.getnframes() / file.getframerate()
            upload = recording_upload(listen(wav, listener, 1 + block, _RATE_HZ), {"pulses": "Pulses"})
            files = [("files", file) for file in upload.files.items()]
            together.wait()
            if decision == "continue":
                started = time.perf_counter()
                answer = client.post(f"{route}/blocks", params=dict(upload.query), files=files)
                timings.append((length_s, time.perf_counter() - started))
                decision = answer.raise_for_status().json()["decision"]
            together.wait()
    return timings


def _processor_s(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().split()[13:15]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (key := folder / "lab.key").write_text(os.urandom(32).hex())
        with ServedGallery.create(folder / "lab.db", key_file=key, f0_hz=100) as gallery:
            for number in range(_PEOPLE):
                gallery.enroll(str(number), Listener(1, number).session(0), force=True)
            token = gallery.create_token("verifier")["token"]
        with serving("--db", folder / "lab.db", "--key-file", key) as server, server.client(token) as client:
            client.get("/v1/booth")
            for thread in Path(f"/proc/{server.process.pid}/task").iterdir():
                os.sched_setaffinity(int(thread.name), {0})
            before_s, together = _processor_s(server.process.pid), Barrier(_BOOTHS)
            with ThreadPoolExecutor(_BOOTHS) as pool:
                visits = list(pool.map(lambda booth: _visit(client, booth, folder, together), range(_BOOTHS)))
            used_s = _processor_s(server.process.pid) - before_s
    lengths_s, waits_s = zip(*(timing for visit in visits for timing in visit))
    print(f"{_BOOTHS} booths take {used_s / (sum(lengths_s) / _BOOTHS):.1%} of one core, over {len(waits_s)} blocks.")
    print(f"The first block after the start waits {max(visit[0][1] for visit in visits):.2f} s.")
    later_s = [wait_s for visit in visits for _, wait_s in visit[1:]]
    print(f"Later answers wait {median(later_s):.2f} s at the median, and {max(later_s):.2f} s at most.")
