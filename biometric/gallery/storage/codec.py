"""What is inside a record: JSON, then plain arrays. Nothing is pickled."""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from biometric.values.session import Array, Event, Recording, Response, Session
from biometric.values.set_up import SetUp


def pack(fields: Mapping[str, Any], arrays: Mapping[str, Array] | None = None) -> bytes:
    little = {name: np.asarray(a, a.dtype.newbyteorder("<")) for name, a in (arrays or {}).items()}
    layout = [[name, array.dtype.str, array.shape] for name, array in little.items()]
    head = json.dumps({"fields": fields, "arrays": layout}, separators=(",", ":")).encode()
    return b"".join([len(head).to_bytes(4, "little"), head, *(array.tobytes() for array in little.values())])


def unpack(data: bytes) -> tuple[dict[str, Any], dict[str, Array]]:
    offset = 4 + int.from_bytes(data[:4], "little")
    head, arrays = json.loads(data[4:offset]), {}
    for name, kind, shape in head["arrays"]:
        arrays[name] = np.frombuffer(data, kind, math.prod(shape), offset).reshape(shape).copy()
        offset += arrays[name].nbytes
    return head["fields"], arrays


def pack_session(session: Session) -> bytes:
    """The signals at their own rate. File names stay out, since they often hold a patient's name."""
    responses, arrays = [], {}
    for index, (name, response) in enumerate(session.responses.items()):
        responses.append([name, response.rate_hz, response.start_ms, response.channels])
        arrays[f"response{index}"] = response.data.astype(np.float32)
        if response.spectral is not None:
            arrays[f"spectral{index}"] = response.spectral.astype(np.float32)
    arrays |= {f"recording{index}": run.read().astype(np.float32) for index, run in enumerate(session.recordings)}
    recordings = [[run.rate_hz, run.channels, run.events, run.breaks] for run in session.recordings]
    set_up = session.set_up.to_json() if session.set_up else None
    fields: dict[str, Any] = {"responses": responses, "recordings": recordings, "set_up": set_up}
    if any(run.bad_spans for run in session.recordings):
        fields["bad_spans"] = [[[span.start, span.stop] for span in run.bad_spans] for run in session.recordings]
    return pack(fields, arrays)


def unpack_session(data: bytes, source: str) -> Session:
    fields, arrays = unpack(data)
    responses = {
        name: Response(arrays[f"response{i}"], rate_hz, start_ms, tuple(channels), source, arrays.get(f"spectral{i}"))
        for i, (name, rate_hz, start_ms, channels) in enumerate(fields["responses"])
    }
    recordings = tuple(
        Recording.of(arrays[f"recording{i}"], rate_hz, channels, source, [Event(*event) for event in events], breaks)
        for i, (rate_hz, channels, events, breaks) in enumerate(fields["recordings"])
    )
    if marked := fields.get("bad_spans"):
        spans = (tuple(range(*ends) for ends in own) for own in marked)
        recordings = tuple(replace(run, bad_spans=own) for run, own in zip(recordings, spans))
    set_up = SetUp.from_json(fields["set_up"]) if fields.get("set_up") else None
    return Session(responses, source=source, recordings=recordings, set_up=set_up)
