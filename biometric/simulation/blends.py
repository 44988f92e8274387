"""Semi-synthetic sessions: a weighted sum of two people's signals."""

from dataclasses import replace

import numpy as np

from biometric.values.conformed import ConformedEeg, ConformedResponses, ConformedSession
from biometric.values.session import Recording, Response, Session


def blend(one: ConformedSession, other: ConformedSession, share: float) -> Session:
    """`share` of it is the other's. Both are cut to one protocol, and the longer is cut to the shorter.

    Responses add in amplitude, since they are locked to the sound. Two people's EEG adds in power.
    """
    protocol, count = one.protocol, min(one.examples, other.examples)
    if isinstance(one, ConformedEeg) and isinstance(other, ConformedEeg):
        windows = np.sqrt(1 - share) * one.windows[:count] + np.sqrt(share) * other.windows[:count]
        breaks = range(protocol.samples, count * protocol.samples, protocol.samples)
        run = Recording.of(np.hstack(list(windows)), protocol.rate_hz, protocol.channels, "A blend", breaks=breaks)
        return Session(source=run.source, recordings=(run,))
    assert isinstance(one, ConformedResponses) and isinstance(other, ConformedResponses)
    responses, width = {}, len(protocol.channels)
    for name, own in one.traces.items():
        traces = (1 - share) * own[:count] + share * other.traces[name][:count]
        response = Response(traces[:, :width], protocol.rate_hz, one.protocol.start_ms, protocol.channels, "A blend")
        responses[name] = response if one.protocol.ffr == "envelope" else replace(response, spectral=traces[:, -width:])
    return Session(responses, source="A blend")
