"""The default matcher: the log likelihood ratio of "this person" to "anyone else, or nobody at all"."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from biometric.features.harmonics import FAST, SLOW, coefficients, fast_hz
from biometric.matching.interface import Matcher, Model, Templates
from biometric.matching.shortlist import Sketcher
from biometric.matching.traits import Measured, Trait, independence
from biometric.protocol import Signals
from biometric.session import Array

# For each trait: the share of its variance that a person keeps between days, and the weight of its evidence.
# Neighbouring harmonics rise and fall together, and so does the noise around them, so each counts half.
_STABLE = {"fast": 0.7, "slow": 0.85, "slow_by_stimulus": 0.5, "colour": 0.7}
_WEIGHT = {"fast": 0.5, "slow": 1.0, "slow_by_stimulus": 1.0, "colour": 0.5}
_OVERCOUNT = 2
"""The slow wave's evidence may count this many times, about as the harmonics' does at its weight."""
_LATENCY_SD_S = 1.5e-4
_SHIFTS_SD = np.linspace(-2.5, 2.5, 11)
_SIGNS = np.array([1, -1], np.float32)
_SWAPPED_LEADS = 0.02
_NOBODY = 0.01
"""The chance that a probe is just the average of many people."""
_ODD_DAY = 0.1
"""The chance that today's noise is unlike the person's usual noise, which caps what that can cost them."""
_LOOKS = 3
"""Independent noise estimates around one harmonic of one sub-average."""
_AT_ONCE = 128
"""Templates whose working arrays fit a processor's cache."""
_PRIOR = -(_SHIFTS_SD**2) / 2 + np.log([[1.0], [_SWAPPED_LEADS]])


@dataclass(frozen=True, eq=False)
class Described:
    """One session as a template, and its sub-averages' variance (stimuli, channels, values) if it has several."""

    row: Array
    scatter: Array | None


@dataclass(frozen=True, eq=False)
class _Parts:
    """Templates unpacked to (people, stimuli, channels, values). `share` scales one sub-average's noise to theirs."""

    values: Array
    noise: Array
    share: Array
    days: Array


class Likelihood(Matcher[Described]):
    """Evidence comes from the harmonics, the slow wave under them, and the colour of the person's noise.

    Latency and the sign of the leads are summed out. Every value is weighed by the noise of both recordings.
    """

    revision = 2
    normalise = False
    # A true log ratio would need 1. This one counts some evidence twice, and real strangers' tails show under 3.
    steepest = 3.0

    def describe(self, signals: Signals) -> Described:
        batches = signals.only(self.protocol.stimuli).batches(self.protocol)
        found = [coefficients(batch, self.protocol, f0_hz) for _, f0_hz, batch in batches]
        shares = np.array([1 / len(c.values) for c in found for _ in c.noise])
        row = _pack(np.vstack([c.values.mean(0) for c in found]), np.vstack([c.noise for c in found]), shares, 1.0)
        return Described(row, np.vstack([c.values.var(0, ddof=1) for c in found]) if signals.repeats > 1 else None)

    def template(self, sessions: Sequence[Described]) -> Array:
        if len(sessions) == 1:
            return sessions[0].row
        parts = self._unpack(np.array([session.row for session in sessions]))
        noise = (parts.noise * parts.share).mean((2, 3), keepdims=True)
        # Drift between days is about as large as a usual session's noise, so no session outweighs the rest by much.
        weights = 1 / (np.where(noise > 0, noise, noise.max(0)) + noise.min(0) + 1e-20)
        weights /= weights.sum(0)
        level = (weights * parts.noise).sum(0)
        share = (weights**2 * parts.share * (parts.noise.mean((2, 3), keepdims=True) + 1e-20)).sum(0).ravel()
        share /= level.mean((1, 2)) + 1e-20
        return _pack((weights * parts.values).sum(0), level, share, (weights**2).sum(0).ravel())

    def fit(self, people: Mapping[str, Sequence[Described]]) -> Model:
        # One session each, so that the variances hold a day's drift whole.
        sessions = [own[0] for own in people.values()]
        parts = self._unpack(np.array([session.row for session in sessions]))
        known = parts.noise > 0
        usual = parts.noise.sum(0) / np.maximum(known.sum(0), 1)
        model = {"usual": np.where(usual > 0, usual, 1).astype(np.float32)}
        level = _spread_out(self._noise(parts, model))
        if repeated := [i for i, session in enumerate(sessions) if session.scatter is not None]:
            scatter = np.array([sessions[i].scatter for i in repeated])
            shape = scatter.mean((0, 1)) / level[repeated].mean((0, 1))
        else:
            shape = parts.values.var(0).mean(0) / 4 / level.mean((0, 1))
            if all(self._f0) and len(self._f0) > 1 and len(sessions) > 2:
                # A person's slow wave is much the same for every stimulus, so stimuli stand in for sub-averages.
                scatter = (parts.values - parts.values.mean(0)).var(1, ddof=1).sum(0) / (len(sessions) - 1)
                shape[:, FAST:] = (scatter / level.mean((0, 1)))[:, FAST:]
        if all(self._f0):
            shape[:, :FAST] = 1
        model["shape"] = shape.astype(np.float32)
        for name, measured in self._measure(parts, model).items():
            weight = _WEIGHT[name] * (1 - (name == "slow_by_stimulus") / len(self._f0))
            if name.startswith("slow") and all(self._f0):
                # Where a filter has removed the slow wave, its bins hold only the harmonics' edges, many times over.
                weight *= min(1, _OVERCOUNT * independence(measured.values))
            trait = Trait.fit(measured, weight)
            model |= {f"{name}/{field}": value for field, value in vars(trait).items()}
        return model

    def score(self, model: Model, templates: Templates, probes: Sequence[Described]) -> Array:
        traits, scores = _traits(model), np.empty((len(probes), len(templates.names)))
        seen = [self._see(model, traits, probe) for probe in probes]
        anyone = [_anyone(traits, variants) for variants in seen]
        for start in range(0, scores.shape[1], _AT_ONCE):
            expected = self._expect(model, traits, templates.values[start : start + _AT_ONCE])
            for row, variants, (other, any_colour) in zip(scores[:, start : start + _AT_ONCE], seen, anyone):
                same = _PRIOR[..., None]
                for name in sorted(traits.keys() - {"colour"}):
                    same = same + traits[name].same(variants[name], expected[name]).reshape(len(_SIGNS), -1, len(row))
                row[:] = _log_sum(same.reshape(-1, len(row))) - other
                if colour := traits.get("colour"):
                    ratio = colour.same(variants["colour"], expected["colour"])[0] - any_colour
                    row += np.logaddexp(ratio + np.log(1 - _ODD_DAY), np.log(_ODD_DAY))
        return scores

    def sketcher(self, model: Model, cohort: Templates) -> Sketcher:
        """With Gaussians for the t's, and the cohort's mean noise for everyone's, the log ratio is a distance."""
        traits = _traits(model)
        noise, expected = self._measure(self._unpack(cohort.values), model), self._expect(model, traits, cohort.values)

        def columns(values: Mapping[str, Array]) -> Array:
            rows = (values[name].astype(traits[name].mean.dtype, order="C") for name in traits)
            return np.hstack([row.reshape(len(row), -1).view(np.float32) for row in rows])

        def scale(name: str, variance: Array) -> Array:
            both = 1 + 1j if np.iscomplexobj(traits[name].mean) else np.sqrt(0.5)
            return both * np.sqrt(traits[name].weight / (variance + noise[name].noise).mean(0))[None]

        def enrolled(rows: Array) -> Array:
            return columns(
                {name: e.values - traits[name].mean for name, e in self._expect(model, traits, rows).items()}
            )

        def probed(probe: Described) -> tuple[Array, Array]:
            offsets = {name: v.values - traits[name].mean for name, v in self._see(model, traits, probe).items()}
            return columns({name: x.repeat(_PRIOR.size // len(x), 0) for name, x in offsets.items()}), _PRIOR.ravel()

        scales = columns({name: scale(name, expected[name].noise) for name in traits})[0]
        return Sketcher(enrolled, probed, scales, cohort.values)

    def _expect(self, model: Model, traits: Mapping[str, Trait], rows: Array) -> dict[str, Measured]:
        parts = self._unpack(rows)
        enrolled = _upright(traits, self._measure(parts, model))
        return {name: traits[name].expect(enrolled[name], self._stable(name), parts.days) for name in traits}

    def _see(self, model: Model, traits: Mapping[str, Trait], probe: Described) -> dict[str, Measured]:
        measured = self._measure(self._unpack(probe.row[None]), model)
        return {name: measured[name] if name == "colour" else self._variants(name, measured[name]) for name in traits}

    @property
    def _f0(self) -> tuple[float | None, ...]:
        return self.protocol.f0_hz

    def _stable(self, name: str) -> float:
        """With one stimulus, the slow wave's two parts cannot be told apart."""
        return _STABLE["fast" if len(self._f0) == 1 else name]

    def _unpack(self, rows: Array) -> _Parts:
        channels = rows[..., :-2].reshape(*rows.shape[:2], self.protocol.width, -1)
        values = np.ascontiguousarray(channels[..., :-FAST], np.float32).view(np.complex64)
        return _Parts(values, channels[..., -FAST:], rows[..., -2, None, None], rows[:, :1, -1, None, None])

    def _noise(self, parts: _Parts, model: Model) -> Array:
        """One sub-average's. Stimuli with one F0 measure the same noise, so they pool it."""
        noise = np.where(parts.noise > 0, parts.noise, model["usual"])
        return np.broadcast_to(noise.mean(1, keepdims=True), noise.shape) if len(set(self._f0)) == 1 else noise

    def _measure(self, parts: _Parts, model: Model) -> dict[str, Measured]:
        level, count = self._noise(parts, model), len(self._f0)
        noise = _spread_out(level) * model["shape"] * parts.share
        slow, slow_noise = parts.values[..., FAST:], noise[..., FAST:]
        common = slow.mean(1, keepdims=True)
        measured = {
            "fast": Measured(parts.values[..., :FAST], noise[..., :FAST]),
            "slow": Measured(common, slow_noise.mean(1, keepdims=True) / count),
        }
        if count > 1:
            measured["slow_by_stimulus"] = Measured(slow - common, slow_noise * (1 - 1 / count))
        if all(self._f0):
            # The offset keeps a log of exactly zero, which marks an unused value, out of reach.
            colour = (np.log(level).mean(1, keepdims=True) + 100) * (parts.noise[:, :1] > 0)
            measured["colour"] = Measured(colour, parts.share.mean(1, keepdims=True) / (_LOOKS * count))
        return measured

    def _variants(self, name: str, probe: Measured) -> Measured:
        """The probe with each sign and, where it turns the phase enough to matter, each latency."""
        turns = _SIGNS[:, None, None, None, None]
        if name == "fast":
            hertz = np.array([fast_hz(self.protocol, f0_hz) for f0_hz in self._f0])[:, None]
            turns = turns * np.exp(2j * np.pi * _LATENCY_SD_S * _SHIFTS_SD[:, None, None, None] * hertz)
        return Measured((turns * probe.values).reshape(-1, *probe.values.shape[1:]).astype(np.complex64), probe.noise)


def _anyone(traits: Mapping[str, Trait], variants: Mapping[str, Measured]) -> tuple[Array, Array | float]:
    """The log density of a probe's waves as anybody's or nobody's, and that of its noise's colour."""
    fast, waves = variants["fast"], _PRIOR[..., None] + np.log([1, _NOBODY])
    gain = traits["fast"].gain(Measured(fast.values[len(_SHIFTS_SD) // 2], fast.noise))
    for name in sorted(traits.keys() - {"colour"}):
        trait, own = traits[name], variants[name]
        waves = waves + np.stack([trait.anyone(own), trait.nobody(own, gain)], -1).reshape(len(_SIGNS), -1, 2)
    return _log_sum(waves.ravel()), traits["colour"].anyone(variants["colour"]) if "colour" in traits else 0.0


def _upright(traits: Mapping[str, Trait], enrolled: dict[str, Measured]) -> dict[str, Measured]:
    """Turns over each template that was more likely recorded with its leads swapped than not."""
    signed = {name: enrolled[name] for name in enrolled if name != "colour"}
    # The slow wave has no mean for each stimulus to tell the sign by, but a small cohort makes one up.
    telling = [(traits[name], enrolled[name]) for name in ("fast", "slow")]
    odds = sum(trait.anyone(Measured(-m.values, m.noise)) - trait.anyone(m) for trait, m in telling)
    signs = _SIGNS[np.greater(odds, -np.log(_SWAPPED_LEADS)).astype(int)][:, None, None, None]
    return enrolled | {name: Measured(signs * m.values, m.noise) for name, m in signed.items()}


def _pack(values: Array, noise: Array, share: Array, days: Array | float) -> Array:
    channels = np.concatenate([values.astype(np.complex64).view(np.float32), noise], -1).reshape(len(values), -1)
    return np.column_stack([channels, share, np.broadcast_to(days, share.shape)]).astype(np.float32)


def _spread_out(level: Array) -> Array:
    """The slow wave's noise follows that around the second harmonic, the nearest that holds none of it."""
    return np.concatenate([level, np.repeat(level[..., 1:2], SLOW, -1)], -1)


def _traits(model: Model) -> dict[str, Trait]:
    names = [name for name in _WEIGHT if f"{name}/mean" in model]
    return {name: Trait(model[f"{name}/mean"], model[f"{name}/variance"], model[f"{name}/weight"]) for name in names}


def _log_sum(logs: Array) -> Array:
    top = logs.max(0)
    return top + np.log(np.exp(logs - top).sum(0))
