"""Fitted scorers as records, which are kept as a cache."""

from collections.abc import Sequence
from typing import Any

from biometric.gallery.storage import codec
from biometric.gallery.storage.record_store import GALLERY, RecordStore
from biometric.matching.calibration import Calibration
from biometric.matching.interface import BaseMatcher, Templates
from biometric.matching.scorer import Scorer

KIND = "judge"


def save(records: RecordStore, number: int, cohort: Sequence[str], scorer: Scorer) -> None:
    if any(array.dtype.hasobject for array in scorer.model.values()):
        # Nothing is pickled, so each process fits such a model for itself.
        return
    arrays = {f"model/{name}": array for name, array in scorer.model.items()} | {"cohort": scorer.cohort.values}
    fields: dict[str, Any] = {
        "names": scorer.cohort.names,
        "version": records.state.cohort_version,
        "hubs": scorer.hubs,
        "cohort": cohort,
    }
    if scorer.calibration:
        arrays["strangers"] = scorer.calibration.strangers
    records.store.put(GALLERY, KIND, number, codec.pack(fields, arrays))


def load(records: RecordStore, number: int, cohort: Sequence[str], matcher: BaseMatcher[Any]) -> Scorer | None:
    if not (data := records.intact(GALLERY, KIND, number)):
        return None
    fields, arrays = codec.unpack(data)
    if fields["version"] != records.state.cohort_version or fields["cohort"] != list(cohort):
        return None
    model = {name.removeprefix("model/"): array for name, array in arrays.items() if name.startswith("model/")}
    templates = Templates(fields["names"], arrays["cohort"])
    if "strangers" not in arrays:
        return Scorer(matcher, model, templates, uses_t_norm=False)
    calibration = Calibration(arrays["strangers"], len(templates.names), matcher.scale)
    return Scorer(matcher, model, templates, matcher.t_norm, calibration, fields["hubs"])


def remove_all(records: RecordStore) -> None:
    records.store.remove(GALLERY, KIND)
