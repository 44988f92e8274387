"""Everything that differs between evoked responses and EEG."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Generic, Self, TypeVar

from biometric.features.replay import ReplaySignature, is_copy
from biometric.features.replay_sketches import Sketcher
from biometric.matching.catalogue import DEFAULT, Maker, check_name, make_matcher
from biometric.matching.interface import BaseMatcher
from biometric.quality.gate import Gate, Quality
from biometric.quality.panels import Chart, Panel
from biometric.values.conformed import ConformedSession
from biometric.values.protocol import Protocol
from biometric.values.session import Array, Session

P = TypeVar("P", bound=Protocol)
C = TypeVar("C", bound=ConformedSession)
T = TypeVar("T", bound=Hashable)
MOST_SESSIONS_TO_INFER_FROM = 50


@dataclass(frozen=True)
class Modality(ABC, Generic[P, C]):
    """One kind of signal, under one protocol. `C` is its conformed session."""

    protocol: P
    default_matcher: ClassVar[str]
    example: ClassVar[str]
    """What users call one example."""
    time_locked: ClassVar[bool]
    """True if all traces start at the same moment after a stimulus, and have one length."""
    sketcher: ClassVar[Sketcher]
    undated_caution: ClassVar[str | None] = None
    """For a benchmark that cannot tell whether its sessions are from different days."""

    def matcher_name(self, name: str) -> str:
        return self.default_matcher if check_name(name) == DEFAULT else name

    def matcher(self, choice: str | Maker = DEFAULT) -> BaseMatcher[Any]:
        if isinstance(choice, str):
            return make_matcher(self.matcher_name(choice), self.protocol)
        return choice(self.protocol)

    @abstractmethod
    def conform(self, session: Session) -> C:
        """Cuts a probe to the protocol, or says why it does not fit."""

    def conform_whole(self, session: Session) -> C:
        """The same for an enrolment, which may leave nothing out."""
        return self.conform(session)

    @abstractmethod
    def assess(self, conformed: C, gate: Gate) -> Quality:
        """The gate's verdict."""

    def assess_probe(self, conformed: C, gate: Gate) -> Quality:
        """The same for a probe, which may be noisier than an enrolment."""
        return self.assess(conformed, gate)

    @abstractmethod
    def condition(self, examples: int, noise_ratio: Callable[[], float | None]) -> int:
        """A probe's noise level or length, in a few steps. Strangers' scores depend on it, so each is calibrated.

        `noise_ratio` gives the probe's noise power over the cohort's usual one, or None if that cannot be told.
        """

    @abstractmethod
    def is_short(self, condition: int) -> bool:
        """Whether a probe in that condition holds much less than a session, so that more of it may change an answer."""

    @abstractmethod
    def in_condition(self, session: C, condition: int) -> C:
        """A cohort's session, made to look like a probe in that condition."""

    @abstractmethod
    def blocks(self, session: C, minutes: float, seed: int) -> list[tuple[Session, float]]:
        """The session as it might have arrived, with each block's minutes. `minutes` serves where it has no length."""

    def join(self, blocks: Sequence[C], pooled: Session) -> C:
        """An attempt's sum, from its conformed blocks or from the session that pools them."""
        return self.conform(pooled)

    def is_long(self, probe: C) -> bool:
        """Whether more blocks would add nothing."""
        return False

    def repeats(self, block: ReplaySignature, earlier: ReplaySignature) -> bool:
        """Whether a block of an attempt is an earlier one again."""
        return is_copy(block, earlier)

    @property
    def stimuli(self) -> tuple[str, ...]:
        return ()

    def caveats(self, quality: Quality) -> tuple[str, ...]:
        """What the gate could not judge."""
        return ()

    @abstractmethod
    def losses(self, conformed: C) -> dict[str, Any]:
        """What conforming left out of a session, as JSON."""

    @abstractmethod
    def dataset_notes(self, losses: Sequence[dict[str, Any]]) -> list[str]:
        """Says that for a whole data set."""

    @abstractmethod
    def replay_signature(self, conformed: C) -> ReplaySignature:
        """What the replay check compares."""

    def block_signatures(self, blocks: Sequence[Session]) -> list[ReplaySignature]:
        """What to remember of the blocks of an enrolment. Nothing, where the session itself still holds them."""
        return []

    @abstractmethod
    def whitened_files(self, conformed: C) -> list[tuple[str, Array]]:
        """For each file of the session, the whitened traces by which `check` finds copies."""

    @abstractmethod
    def rates_hz(self, session: Session) -> set[float]:
        """The rates that the session's files state."""

    @abstractmethod
    def at_rate(self, session: Session, rate_hz: float) -> Session:
        """The same samples, said to have this rate."""

    @abstractmethod
    def panels(self, conformed: C) -> list[Panel]:
        """What a picture of the session shows."""

    @abstractmethod
    def summary_charts(self, sessions: Sequence[C]) -> dict[str, Chart]:
        """For each panel's title, one line for the mean of the sessions, to lay over another's."""

    def narrow(self, conformed: C) -> C:
        """A session with all of a wider protocol, cut to this one."""
        return conformed

    def template_rows(self, narrower: P) -> list[int]:
        """The rows of a template that a probe with this part of the protocol is compared with."""
        return [0]

    def parts(self) -> list[Self]:
        """Ever larger parts of the protocol that a probe may have, ending with the whole."""
        return [self]

    @property
    def is_band_known(self) -> bool:
        """False for a gallery from before protocols had a band, until `with_band_of` has seen its sessions."""
        return True

    def with_band_of(self, sessions: Iterable[Session]) -> Self:
        return self

    def revised(self, sessions: Iterable[Session]) -> Self:
        """With what the protocol only estimates taken from these sessions."""
        return self

    def estimates(self) -> list[str]:
        """Says what that is."""
        return []

    def summarise(self, conformed: C, quality: Quality) -> dict[str, Any]:
        """The gate's verdict, as the command line and the service give it."""
        protocol = self.protocol.to_json()
        f0_hz = set(protocol["f0_hz"])
        shown = ("passed", "reasons", "codes", "stimuli", "checks", "corrections", "spans_ms")
        return {name: value for name, value in asdict(quality).items() if name in shown} | {
            "f0_hz": f0_hz.pop() if len(f0_hz) == 1 else None,
            "protocol": protocol,
            "warnings": conformed.session.notes + conformed.notes + quality.warnings + self.caveats(quality),
        }


def commonest(values: Iterable[T]) -> T:
    return Counter(values).most_common(1)[0][0]
