"""Ottawa's averages, laid into continuous recordings and averaged again."""

from dataclasses import replace

import numpy as np

import biometric
from benchmarks.results.markers import Rows
from benchmarks.results.runs import Runs
from biometric.decision import verification
from biometric.decision.enrolled import Settings
from biometric.decision.sample import Sample
from biometric.evaluation.trials.memory_gallery import MemoryGallery
from biometric.matching.scorer import OperatingPoint
from biometric.modalities import infer_modality
from biometric.preprocessing.averaging import Averaging, average
from biometric.quality.gate import Gate
from biometric.values.protocol import ProtocolSpec
from biometric.values.session import Event, Recording, Session

Sessions = dict[tuple[str, str], Session]
_PERIOD_S = 0.1213


def averaged_again(session: Session, band_hz: tuple[float, float] | None) -> Session:
    rate_hz = next(iter(session.responses.values())).rate_hz
    sweeps = [(name, own.data[turn, 0]) for turn in range(2) for name, own in session.responses.items()]
    signal, events = np.zeros(round(rate_hz * (2 + _PERIOD_S * len(sweeps)))), []
    for place, (name, trace) in enumerate(sweeps):
        events.append(Event(start := round(rate_hz * (1 + _PERIOD_S * place)), name))
        signal[start : start + len(trace)] = trace
    how = Averaging({name: [name] for name in session.responses}, band_hz=band_hz)
    return average([Recording.of(signal[None], rate_hz, ["Cz"], events=events)], how)[0]


def _owners_accepted(enrolled: Sessions, probes: Sessions) -> str:
    modality, accepted = infer_modality(list(enrolled.values()), ProtocolSpec()), 0
    for day in ("test", "retest"):
        people = {name: [Sample(modality, modality.conform(own))] for (name, on), own in enrolled.items() if on == day}
        gallery = MemoryGallery(Settings("likelihood", "likelihood", 0.01, Gate()), modality, people, {})
        for (name, on), probe in probes.items():
            if on != day:
                sample = Sample(modality, modality.conform(probe))
                accepted += bool(verification.verify(gallery, sample, [name], OperatingPoint(0.01))[0].result)
    return f"{accepted} of {len(probes)}"


def band(runs: Runs) -> Rows:
    exports = dict(runs.dataset("ottawa-ffr"))
    default = {key: averaged_again(session, None) for key, session in exports.items()}
    study = {key: replace(averaged_again(session, (100, 3000)), set_up=None) for key, session in exports.items()}
    rows = [["Enrolled sessions", "EER among themselves", "Owners accepted, with probes in the default band"]]
    for label, enrolled in {"The exports": exports, "The default band": default, "From 100 Hz": study}.items():
        eer = biometric.benchmark(biometric.Dataset(enrolled), "default").summary["results"][0]["eer"]
        rows.append([label, f"{eer:.1%}", _owners_accepted(enrolled, default)])
    return rows
