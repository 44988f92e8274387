"""A study's recipe: its settings, their defaults, and reading them from TOML."""

from dataclasses import dataclass, field, fields, is_dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

from biometric.readers.protocols import read_toml
from biometric.support.errors import BiometricError, check_choice

EXAMPLES = ("voices", "music", "phonemes", "erp")
Values = dict[str, list[str]]
FeatureSet = Literal[
    "band-power", "phase-clustering", "hjorth", "erd", "windowed", "samples", "tangent", "erp-covariance"
]
ClassifierName = Literal["lda", "logistic", "svm-linear", "svm-rbf", "knn", "deep-convnet", "image-cnn"]


@dataclass(frozen=True)
class Data:
    manifest: str = "manifest.csv"
    where: Values = field(default_factory=dict)
    channels: list[str] = field(default_factory=list)
    unit: str = ""
    rate_hz: float = 0


@dataclass(frozen=True)
class Cleaning:
    band_hz: tuple[float, float] = (1, 40)
    notch_hz: float = 0
    resample_hz: float = 0
    bad_channels: Literal["interpolate", "drop", "keep"] = "interpolate"
    ica: Literal["none", "infomax", "fastica"] = "none"
    ica_probability: float = 0.8


@dataclass(frozen=True)
class Epochs:
    around: Literal["events", "segments"] = "events"
    window_s: tuple[float, float] = (0, 1)
    sliding_s: float = 0
    overlap_s: float = 0
    trim_s: float = 0
    reject_uv: float = 0
    joint_probability_sd: float = 0
    kurtosis_sd: float = 0

    @property
    def start_s(self) -> float:
        """The time of an epoch's first sample."""
        return 0.0 if self.sliding_s else self.window_s[0]


@dataclass(frozen=True)
class Labels:
    column: str = "event"
    classes: Values = field(default_factory=dict)
    subsets: dict[str, Values] = field(default_factory=dict)
    pairwise: bool = False
    balance: bool = True
    tasks: dict[str, Values] = field(default_factory=dict)
    balance_values: bool = False

    @property
    def groupings(self) -> dict[str, Values]:
        """Each task's classes. `classes` is one task, with no name."""
        return self.tasks or {"": self.classes}


@dataclass(frozen=True)
class Features:
    sets: tuple[FeatureSet, ...] = ("band-power",)
    bands: dict[str, tuple[float, float]] = field(default_factory=dict)
    map: Literal["spectrogram", "zam", "hilbert-huang"] = "spectrogram"
    window_s: float = 3
    rest_s: tuple[float, float] = (-2, 0)


@dataclass(frozen=True)
class ModelSettings:
    classifiers: tuple[ClassifierName, ...] = ("lda",)
    selection: Literal["none", "fisher", "correlation"] = "none"
    top: tuple[int, ...] = (100,)
    scale: bool = True
    c: tuple[float, ...] = (1,)
    gamma: list[float] = field(default_factory=list)
    neighbours: int = 5
    passes: int = 30
    filters: int = 25


@dataclass(frozen=True)
class Validation:
    scheme: Literal["within-person", "leave-one-block-out", "leave-one-person-out", "pooled"] = "within-person"
    folds: int = 5
    permutations: int = 100
    over_time: bool = False
    seed: int = 0


@dataclass(frozen=True)
class Recipe:
    data: Data = field(default_factory=Data)
    cleaning: Cleaning = field(default_factory=Cleaning)
    epochs: Epochs = field(default_factory=Epochs)
    labels: Labels = field(default_factory=Labels)
    features: Features = field(default_factory=Features)
    model: ModelSettings = field(default_factory=ModelSettings)
    validation: Validation = field(default_factory=Validation)

    def __post_init__(self) -> None:
        epochs = self.epochs
        model = self.model
        validation = self.validation
        counts = (*model.top, *model.c, *model.gamma, model.neighbours, model.passes, model.filters)
        sizes = (epochs.trim_s, epochs.reject_uv, self.cleaning.resample_hz, *self.cleaning.band_hz, validation.seed)
        labels = self.labels
        for task, classes in labels.groupings.items():
            name = f"labels.tasks.{task}" if labels.tasks else "labels.classes"
            values = [value for own in classes.values() for value in {value.casefold() for value in own}]
            if len(values) != len(set(values)):
                raise BiometricError(f"{name} lists one value under two classes")
            if labels.tasks and len(classes) < 2:
                raise BiometricError(f"{name} needs two classes or more")
        for valid, cause in (
            (not (labels.classes and labels.tasks), "give labels.classes or labels.tasks, not both"),
            (labels.balance or not labels.balance_values, "labels.balance_values needs balance = true"),
            (epochs.window_s[0] < epochs.window_s[1], "epochs.window_s must end after it starts"),
            (0 <= epochs.overlap_s < (epochs.sliding_s or 1), "epochs.overlap_s must be less than sliding_s"),
            (epochs.around == "events" or epochs.sliding_s > 0, "epochs around segments need sliding_s"),
            (min(counts) > 0, "the model's numbers must be above zero"),
            (min(sizes) >= 0 and validation.permutations >= 0, "a length, rate, limit or count is negative"),
            (validation.folds >= 2, "validation.folds must be 2 or more"),
        ):
            if not valid:
                raise BiometricError(cause)


def example(name: str) -> str:
    check_choice("recipe", name, EXAMPLES)
    return (files("biometric.studies") / "recipes" / f"{name}.toml").read_text(encoding="utf-8")


def read_recipe(path: Path) -> Recipe:
    settings = read_toml(path)
    try:
        return _convert(settings or None, Recipe, "")
    except BiometricError as error:
        raise BiometricError(f"{path}: {error}.", error.hint or "docs/studies.md describes each setting.") from None


def _convert(value: Any, kind: Any, name: str) -> Any:
    """`value` as `kind`. A lone value stands for a list of one, and a whole number may be a label."""
    origin = get_origin(kind)
    parts = get_args(kind)
    if is_dataclass(kind) and isinstance(kind, type) and isinstance(value, dict):
        hints = get_type_hints(kind)
        if unknown := value.keys() - hints.keys():
            allowed = ", ".join(known.name for known in fields(kind))
            raise BiometricError(f"there is no setting {name}{min(unknown)}", f"choose from {allowed}.")
        return kind(**{key: _convert(item, hints[key], f"{name}{key}.") for key, item in value.items()})
    if origin is dict and isinstance(value, dict):
        return {key: _convert(item, parts[1], f"{name}{key}.") for key, item in value.items()}
    if origin in (list, tuple):
        items = value if isinstance(value, list) else [value]
        if origin is list or (len(items) > 0 if parts[1] is ... else len(items) == len(parts)):
            return origin(_convert(item, parts[0], name) for item in items)
    if origin is Literal:
        if value in parts:
            return value
        raise BiometricError(f"{name[:-1]} cannot be {value!r}", f"choose from {', '.join(parts)}.")
    fits = type(value) is kind or (type(value) is int and kind in (float, str))
    if fits and (kind is not float or abs(value) < 1e12):
        return kind(value)
    raise BiometricError(f"{name[:-1] or 'the recipe'} is empty, or has a value of the wrong kind")
