"""Templates that learn: on Graz, and on SIMULATED listeners who drift for a year."""

import biometric
from benchmarks.results.markers import Rows
from benchmarks.results.runs import Runs
from biometric.evaluation.reports import adaptation_text
from biometric.simulation.listeners import Listener

_PEOPLE, _MONTHS = 15, 12
_AGEING = 0.8
"""After a year, what is a person's own correlates with how it began at cos 0.8 = 0.7."""


def drifting(people: int = _PEOPLE, months: int = _MONTHS) -> biometric.Dataset:
    sessions = {
        (f"sim{number:02}", f"month {month:02}"): Listener(3, number, ageing=_AGEING).session(365 * month // months)
        for number in range(people)
        for month in range(months + 1)
    }
    return biometric.Dataset(sessions, f0_hz=100, simulated=True)


def adaptation(runs: Runs) -> Rows:
    graz = runs.summary("graz-2b", "default", end_to_end=True, adapt=True)["adaptation"]
    simulated = biometric.benchmark(drifting(), end_to_end=True, adapt=True).summary["adaptation"]
    captions = ["In time order", "Graz, fixed", "Graz, learning", "**Simulated**, fixed", "**Simulated**, learning"]
    pairs = zip(adaptation_text.rows(graz), adaptation_text.rows(simulated), strict=True)
    return [captions, *([*one, *other[1:]] for one, other in pairs)]
