"""The replay signatures of a person's accepted probes and enrolment blocks, and a cache of their sketches."""

from collections.abc import Iterator, Sequence

from biometric.features.replay import ReplaySignature
from biometric.features.replay_sketches import Sketches
from biometric.gallery.storage import codec
from biometric.gallery.storage.record_store import RecordStore
from biometric.gallery.storage.records import Person

KIND, SKETCH_KIND = "fingerprint", "sketches"
_BLOCK = 32
_MOST_BYTES_KEPT = 128 << 20


def signature(records: RecordStore, person: Person, number: int) -> ReplaySignature | None:
    """A damaged or missing one raises. None where a repair or an erasure has left an empty record in its place."""
    if not (data := records.required(person.subject, KIND, number)):
        return None
    fields, arrays = codec.unpack(data)
    return ReplaySignature(
        arrays["traces"], arrays["groups"], fields["agreement"], is_enrolled=fields.get("enrolled", False)
    )


def add(records: RecordStore, person: Person, *signatures: ReplaySignature) -> None:
    """The caller saves `person`."""
    first = person.replay_signatures
    for number, own in enumerate(signatures, first):
        fields = {"agreement": own.agreement, "enrolled": own.is_enrolled}
        records.put(person.subject, KIND, number, codec.pack(fields, {"traces": own.traces, "groups": own.groups}))
    person.replay_signatures += len(signatures)
    for block in {number // _BLOCK for number in range(first, person.replay_signatures)}:
        _block(records, person, block)


def add_blocks(records: RecordStore, person: Person, session: int, signatures: Sequence[ReplaySignature]) -> None:
    """Those of an enrolled session's blocks. The caller saves `person`."""
    if signatures:
        person.block_signatures[str(session)] = [person.replay_signatures, person.replay_signatures + len(signatures)]
        add(records, person, *signatures)


def remove_blocks(records: RecordStore, person: Person, session: int) -> None:
    """They go with their session, which may be someone else's. The caller saves `person`."""
    if ends := person.block_signatures.pop(str(session), None):
        for number in range(*ends):
            records.put(person.subject, KIND, number, b"")
        records.store.remove(person.subject, SKETCH_KIND)


class SketchCache:
    """Keeps full blocks in memory, since they never change."""

    def __init__(self, records: RecordStore) -> None:
        self._records = records
        self._version, self._bytes = "", 0
        self._full: dict[tuple[int, int], Sketches] = {}

    def of(self, person: Person) -> Iterator[Sketches]:
        """Together, the blocks cover every signature."""
        if self._version != self._records.state.erasure_version or self._bytes > _MOST_BYTES_KEPT:
            self._version, self._bytes, self._full = self._records.state.erasure_version, 0, {}
        full, rest = divmod(person.replay_signatures, _BLOCK)
        for number in range(full):
            if (place := (person.slot, number)) not in self._full:
                self._full[place] = _block(self._records, person, number)
                self._bytes += self._full[place].rows.nbytes
            yield self._full[place]
        if rest:
            yield _block(self._records, person, full)


def _block(records: RecordStore, person: Person, number: int) -> Sketches:
    """Adds what the stored block lacks, which in a gallery of format 1 is everything."""
    start, stop = number * _BLOCK, min((number + 1) * _BLOCK, person.replay_signatures)
    parts = []
    if data := records.intact(person.subject, SKETCH_KIND, number):
        fields, arrays = codec.unpack(data)
        start, parts = fields["stop"], [Sketches(**arrays)]
        if start >= stop:
            return parts[0]
    for missing in range(start, stop):
        if known := signature(records, person, missing):
            parts.append(Sketches.of(records.modality.sketcher.sketch(known.traces), missing))
    block = Sketches.joined(parts)
    if records.may_put and parts:
        records.put(person.subject, SKETCH_KIND, number, codec.pack({"stop": stop}, vars(block)))
    return block
