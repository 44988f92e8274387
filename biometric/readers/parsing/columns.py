"""What a table's captions mean, and the response that its columns make."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from biometric.readers.parsing.units import known_scale
from biometric.support.errors import BiometricError
from biometric.values.session import Array, Response

SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3}
SECONDS |= {"us": 1e-6, "μs": 1e-6, "usec": 1e-6, "μsec": 1e-6, "microseconds": 1e-6}
_ROLES = {
    "time": r"t|times?|timestamps?|latency|zeit|temps|tiempo",
    "index": r"|index|sample|sampleindex|samplenumber|point|row|counter|unnamed\d+",
    "marker": r"markers?\d*|events?|eventid|eventcode|triggers?|trig|stim|status",
    "repeat": r"(sub|subaverage|subavg|buffer|buf|rep|repeat|replicate|replication|avg|average)(\d+|[ab])|a|b",
    "condensation": r"c|con|(cond|condensation)\d*",
    "rarefaction": r"r|(rar|rare|rarefaction)\d*",
    "mean": r"(avg|average|mean|sum)(of.+)?|grandaverage|add|added|efr|env|envelope|envelopeffr|effr|alt|alternating"
    r"|a\+b|c\+r",
    "difference": r"(diff|difference)((of|between).+)?|subtracted|ffr|sffr|spectral|spectralffr|tfs|a-b|c-r",
}
# Bio-logic's banks, as they are with alternating polarity.
_BANKS = {"1": "condensation", "2": "rarefaction", "10": "mean", "11": "difference"}
SIGNAL_ROLES = ("repeat", "condensation", "rarefaction", "mean", "difference", "channel")


@dataclass(frozen=True)
class Column:
    name: str
    unit: str
    role: str
    channel: str = ""
    """Whose sub-average or polarity it is, as in `Cz sub1`."""


def parse_caption(caption: str) -> Column:
    """Splits `Sub 1 (µV)`, `sub1_uV` or `time/ms` into a name and a unit, and finds the column's role."""
    name = unicodedata.normalize("NFKC", caption).strip().lstrip("#%").strip().rstrip(":")
    unit = ""
    # `u V` is microvolts, and never volts.
    name = re.sub(r"(?<![^\W_])([mnuμ])[ _-](v)(?=\W*$)", r"\1\2", name, flags=re.IGNORECASE)
    if (match := re.fullmatch(r"(.*?)[\s_]*[(\[]\s*([^()\[\]]*?)\s*[)\]]", name[:200])) or (
        (match := re.fullmatch(r"(.+?)[\s_/-]+([^\W_]+)", name[:200])) and _looks_like_unit(match[2])
    ):
        name = match[1]
        unit = match[2]
    elif match := re.fullmatch(r"(?!times$)(time|)([mμ]s|[mμ]sec|s|sec|seconds|(?<=time)us)", name, re.IGNORECASE):
        name = "time"
        unit = match[2]
    key = re.sub(r"[\s_.:#]|(?<=\w\w)-", "", name.casefold())
    if bank := re.fullmatch(r"chan(\d+)bank(\d+)", key):
        return Column(name, unit, _BANKS.get(bank[2], "repeat"), bank[1])
    if role := _role(key):
        return Column(name, unit, role)
    if part := re.fullmatch(r"(.+?)[\s_-]+(condensation|rarefaction|(?:sub|buffer) ?\d+)", name[:200], re.IGNORECASE):
        return Column(name, unit, _role(part[2].casefold().replace(" ", "")) or "repeat", part[1])
    return Column(name, unit, "channel")


def _role(key: str) -> str | None:
    return next((role for role, form in _ROLES.items() if re.fullmatch(form, key)), None)


def is_unit(text: str) -> bool:
    return known_scale(text) is not None or unicodedata.normalize("NFKC", text).casefold() in SECONDS


def _looks_like_unit(text: str) -> bool:
    """Also `kV`, `?V` mangled by a code page, or `counts`, so that an unknown unit is reported and not taken for µV."""
    return is_unit(text) or bool(re.fullmatch(r"\w{1,2}V|counts|adc|au", text))


def build_response(columns: Sequence[Column], traces: Array, rate_hz: float, start_ms: float, source: str) -> Response:
    """`traces` is (columns, samples) in µV. A mean or difference beside its parts is no further repeat."""
    channels = tuple(dict.fromkeys(column.channel for column in columns if column.channel))
    if not channels:
        return _combine(columns, traces, rate_hz, start_ms, source)
    # A column that belongs to no channel is a mean or a difference, or else it would be lost.
    stray = any(not column.channel and column.role not in ("mean", "difference") for column in columns)
    places = [[place for place, column in enumerate(columns) if column.channel == name] for name in channels]
    parts = [_combine([columns[place] for place in own], traces[own], rate_hz, start_ms, source) for own in places]
    if stray or len({(part.data.shape, part.spectral is None) for part in parts}) > 1 or len(parts[0].channels) > 1:
        raise BiometricError(f"{source} has different columns for different channels.", "export the same for each.")
    spectral = [part.spectral for part in parts if part.spectral is not None]
    data = np.hstack([part.data for part in parts])
    return Response(data, rate_hz, start_ms, channels, source, np.hstack(spectral) if spectral else None)


def _combine(columns: Sequence[Column], traces: Array, rate_hz: float, start_ms: float, source: str) -> Response:
    by_role = {role: traces[[column.role == role for column in columns]] for role in SIGNAL_ROLES}
    names = [column.name.casefold() for column in columns]
    repeats = by_role["repeat"]
    condensation = by_role["condensation"]
    rarefaction = by_role["rarefaction"]
    if len(condensation) == len(rarefaction) > 0 and not {"a", "b"} <= set(names) and "l" not in names:
        envelope = (condensation + rarefaction) / 2
        spectral = (condensation - rarefaction) / 2
        return Response(envelope[:, None], rate_hz, start_ms, source=source, spectral=spectral[:, None])
    if len(repeats):
        # In `A, B, C` the C is a third repeat, unless it is just the mean of the others.
        lettered = {"a", "b"} <= set(names)
        more = [trace for name, trace in zip(names, traces) if lettered and re.fullmatch("[c-h]", name)]
        return Response(_independent([*repeats, *more])[:, None], rate_hz, start_ms, source=source)
    kept = [index for index, column in enumerate(columns) if column.role not in ("mean", "difference")]
    if not kept:
        data = by_role["mean"] if len(by_role["mean"]) else by_role["difference"]
        both = len(by_role["mean"]) and len(by_role["difference"])
        return Response(
            data[:1, None], rate_hz, start_ms, source=source, spectral=by_role["difference"][:1, None] if both else None
        )
    if len({names[index] for index in kept}) < len(kept):
        raise BiometricError(f"{source} has two columns with one caption.", "caption repeats sub1, sub2 and so on.")
    return Response(traces[None, kept], rate_hz, start_ms, tuple(columns[index].name for index in kept), source)


def _independent(repeats: list[Array]) -> Array:
    stack = np.array(repeats)
    derived = len(stack) > 2 and np.std(stack[-1] - stack[:-1].mean(0)) < 0.02 * np.std(stack[0] - stack[1])
    return stack[:-1] if derived else stack
