"""A challenge's sound as an answer."""

import io
from typing import Annotated, Any

import numpy as np
from fastapi import Query, Response

from biometric.gallery.visit import Visit
from biometric.stimuli.vowels import write_wav

Challenged = Annotated[bool, Query(description="Each block must be the raw recording of a sound drawn at random.")]
ANSWERS_WAV: dict[str, Any] = {
    "summary": "Get the next block's sound",
    "response_class": Response,
    "responses": {
        200: {
            "description": "16-bit stereo at 48 kHz: the vowels on the left, their pulses on the right.",
            "content": {"audio/wav": {"schema": {"type": "string", "format": "binary"}, "example": "RIFF…"}},
        }
    },
}


def wav_of(visit: Visit) -> Response:
    write_wav(np.rint(32768 * visit.sound()).astype("<i2"), file := io.BytesIO())
    return Response(file.getvalue(), media_type="audio/wav")
