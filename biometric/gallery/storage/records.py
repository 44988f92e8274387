"""The gallery's own state and each person's, as they are stored."""

import secrets
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from typing import Any, Self

from biometric.gallery.requirements import Requirements
from biometric.quality.gate import Gate, Quality
from biometric.support import days
from biometric.values.protocol import Protocol, ProtocolSpec

_STORED_AS = {
    "spec": "wishes",
    "template_changes": "roster_changes",
    "replay_signatures": "fingerprints",
    "failed_claims": "attempts",
}
"""The fields that have another name in the file."""


def new_version() -> str:
    """Random, not counted, so that a cache filled in a transaction that was rolled back can never look current."""
    return secrets.token_hex(8)


@dataclass
class State:
    matcher: str
    fmr: float
    gate: Gate
    spec: ProtocolSpec
    protocol: Protocol | None = None
    """Set by the first enrolment."""
    given_matcher: str = ""
    """`matcher` as the user gave it, before the protocol resolved "default". Empty where that is not known."""
    built_by: str = ""
    """The matcher and revision that made the cached templates."""
    lacks_templates: bool = False
    """Whether someone may be missing from them, because a session of theirs is damaged."""
    people: int = 0
    next_slot: int = 0
    cohort: list[str] = field(default_factory=list)
    """The enrolled people whom models learn from."""
    background: list[str] = field(default_factory=list)
    """The people of `calibrate`, who come before them."""
    cohort_version: str = field(default_factory=new_version)
    searches_version: str = ""
    erasure_version: str = ""
    """These three tell other processes that what they keep in memory is out of date."""
    template_changes: list[tuple[str, int]] = field(default_factory=list)
    """The latest changes to the templates, as (version, block), so that other processes reload only those blocks."""
    atypical_in_a_row: int = 0
    """How many new people were refused as atypical since an enrolment last passed."""
    suspended: list[str] = field(default_factory=list)
    require_challenge: bool = False
    adapt: bool = False
    recovery: bool = False
    """Whether the file should have a recovery slot."""
    tokens: list[dict[str, Any]] = field(default_factory=list)
    """For each: `id`, `role`, `name`, `created`, `digest` (its SHA-256), and any `expires` or `require_challenge`."""
    revoked_tokens: list[str] = field(default_factory=list)
    """Their digests, so that a refusal can say why."""
    name_key: str = ""
    """The key for the digests of names that are not enrolled, in hex."""
    archives: list[dict[str, Any]] = field(default_factory=list)
    """For each file that the log's oldest entries were moved to: its `first` entry, their `count` and a `digest`."""
    log_length: int = 0
    """Archived entries count too."""
    log_head: str = ""
    """The hash of the newest log entry, so that the log cannot lose its end unnoticed."""

    @property
    def requirements(self) -> Requirements:
        return Requirements(self.protocol, self.spec, self.gate)

    @property
    def log_start(self) -> int:
        """The number of the oldest entry that is not archived."""
        return sum(archive["count"] for archive in self.archives)

    def to_json(self) -> dict[str, Any]:
        return _to_stored(vars(self) | self.requirements.to_json())

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        fields = _from_stored(stored)
        fields.setdefault("lacks_templates", True)  # Format 1 does not say.
        own = Requirements.from_json(fields)
        fields.update(gate=own.gate, spec=own.spec, protocol=own.protocol)
        return cls(**fields)


@dataclass(frozen=True)
class Streak:
    """How many failures there were in a row, and the Unix time of the last."""

    count: int = 0
    last_at: float = 0.0


@dataclass(frozen=True)
class FailedClaims:
    """What the lockout counts for one name."""

    rejections: Streak = Streak()
    atypical: Streak = Streak()

    def to_json(self) -> dict[str, Any]:
        return {
            "rejections": self.rejections.count,
            "rejected_at": self.rejections.last_at,
            "atypical": self.atypical.count,
            "atypical_at": self.atypical.last_at,
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        atypical = Streak(stored.get("atypical", 0), stored.get("atypical_at", 0.0))
        return cls(Streak(stored["rejections"], stored["rejected_at"]), atypical)


@dataclass(frozen=True)
class Consent:
    form: str
    until: str
    """The last day that it covers, as YYYY-MM-DD."""
    recorded: str
    """A UTC time."""

    @property
    def has_ended(self) -> bool:
        return days.today() > date.fromisoformat(self.until)

    def describe(self) -> dict[str, Any]:
        return asdict(self) | {"ended": self.has_ended}


@dataclass
class Person:
    subject: str
    slot: int
    """The person's place among the templates. It is never given to anyone else."""
    sessions: list[dict[str, Any]] = field(default_factory=list)
    """For each: `number`, `enrolled` (a UTC time), `passed`, `quality`, `held` and `learnt`."""
    next_session: int = 1
    replay_signatures: int = 0
    """How many accepted probes have left one."""
    block_signatures: dict[str, list[int]] = field(default_factory=dict)
    """By a session's number, the start and stop of the signatures that its blocks have left."""
    failed_claims: FailedClaims = FailedClaims()
    origins: dict[str, int] = field(default_factory=dict)
    """For sessions enrolled in bulk: a digest of their files, and their number."""
    consent: Consent | None = None
    learnt_dates: list[str] = field(default_factory=list)
    """The recording dates of the latest probes that were learnt."""

    @property
    def learnt(self) -> list[int]:
        """The numbers of those sessions, oldest first."""
        return [entry["number"] for entry in self.sessions if entry["learnt"]]

    def without_learnt(self) -> Self:
        """A copy to read sessions with. It must not be saved."""
        return replace(self, sessions=[entry for entry in self.sessions if not entry["learnt"]])

    def add_session(self, quality: Quality, held: bool = False, learnt: bool = False) -> int:
        """Lists a new one, and gives its number."""
        about = {"number": self.next_session, "enrolled": days.timestamp(), "passed": quality.passed}
        self.sessions.append(about | {"quality": quality.stimuli, "held": held, "learnt": learnt})
        self.next_session += 1
        return self.next_session - 1

    def to_json(self) -> dict[str, Any]:
        consent = asdict(self.consent) if self.consent else None
        return _to_stored(vars(self) | {"failed_claims": self.failed_claims.to_json(), "consent": consent})

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        fields = _from_stored(stored)
        fields["failed_claims"] = FailedClaims.from_json(fields["failed_claims"])
        fields["consent"] = Consent(**fields["consent"]) if fields.get("consent") else None
        fields["sessions"] = [{"held": False, "learnt": False} | session for session in fields["sessions"]]
        return cls(**fields)


def _to_stored(fields: dict[str, Any]) -> dict[str, Any]:
    return {_STORED_AS.get(name, name): value for name, value in fields.items()}


def _from_stored(stored: dict[str, Any]) -> dict[str, Any]:
    names = {key: name for name, key in _STORED_AS.items()}
    return {names.get(key, key): value for key, value in stored.items()}
