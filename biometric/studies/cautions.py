"""Settings that let a study run, but not as its author is likely to have meant."""

from collections.abc import Iterator, Sequence

from biometric.features.transformer import Feature
from biometric.studies.dataset import Dataset
from biometric.studies.recipe import Recipe
from biometric.studies.runs import has_value

POOLED = (
    "Pooled validation trains and tests on the same people. It flatters accuracy on someone new: a classifier can "
    "score by recognising a person and giving that person's usual label. "
    'For new people, set scheme = "leave-one-person-out".'
)


def cautions(recipe: Recipe, data: Dataset, features: Sequence[Feature]) -> Iterator[str]:
    for column, listed in recipe.data.where.items():
        found = list({labels[column.casefold()] for labels in data.labels})
        if absent := [value for value in listed if not has_value(value, found)]:
            yield f"data.where asks for {column} {', '.join(absent)}, which gave no epochs."
    low, high = recipe.cleaning.band_hz
    top = min(high or data.rate_hz, data.rate_hz / 2)
    for name, (start, end) in recipe.features.bands.items():
        if end <= low or start >= top:
            yield f"The band {name} lies outside cleaning.band_hz, so it holds only what the filter let through."
        elif start < low or end > top:
            yield (
                f"Only {max(start, low):g}–{min(end, top):g} Hz of the band {name} is left after cleaning. "
                "Narrow the band, or widen cleaning.band_hz as far as half the rate."
            )
    if recipe.validation.over_time and all(feature.time_s is None for feature in features):
        yield "There is no accuracy over time, since none of these features has a time."
    if recipe.cleaning.ica == "fastica":
        yield 'ICLabel was trained on extended Infomax, so its labels for FastICA are less sure. Set ica = "infomax".'
    if recipe.validation.scheme == "pooled":
        yield POOLED
