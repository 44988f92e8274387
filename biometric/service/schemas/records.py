"""The answers about people, the log and the gallery."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from biometric.service.schemas.fields import Matcher, Measures, Name, Warnings, about, sometimes

_TIME = "2026-03-02T09:15:00+00:00"


class EnrolledSession(BaseModel):
    """One of a person's stored sessions."""

    number: int = about("Its number, which never changes.", 1)
    enrolled: str = about("When it was enrolled, in UTC.", _TIME)
    passed: bool = about("False if it failed the quality gate and was forced.", True)
    held: bool = about("It stays out of the template until it is confirmed.", False)
    learnt: bool = about("It was an accepted probe, which the template has learnt.", False)
    quality: Measures


class Consent(BaseModel):
    """What a person signed."""

    form: str = about("Which form.", "Study 12, version 3")
    until: str = about("The last day that it covers.", "2027-03-31")
    recorded: str = about("When it was recorded, in UTC.", _TIME)
    ended: bool = about("Whether that day has passed.", False)


class Person(BaseModel):
    """An enrolled person."""

    subject: Name
    sessions: list[EnrolledSession] = Field(description="Their sessions, the oldest first.")
    held: list[int] = about("The numbers of their held sessions.", [])
    learnt: list[int] = about("The numbers of their learnt sessions.", [])
    suspended: bool = about("Whether they are suspended.", False)
    locked: bool = about("Whether rejections, or atypical sessions, have locked their name.", False)
    locked_until: str | None = about("When the lock ends, in UTC. Null if there is none, or it needs `unlock`.", None)
    consent: Consent | None = about("Their consent, or null if none was recorded.", None)
    version: str = about("It changes with their sessions, consent, suspension and lock.", "9c1185a5c5e9fc54")
    rejections: int = about("How many rejections there have been in a row.", 0)
    atypical_tries: int = about("How many sessions in a row were refused as atypical.", 0)


class People(BaseModel):
    """Who is enrolled. `total` and `next` come only if `limit`, `after`, `search` or `falling` was given."""

    subjects: list[Person] = Field(description="The people, in the order of their names.")
    warnings: Warnings
    total: int = sometimes("How many people match the search, on all pages.")
    next: str | None = sometimes("Give this as `after` to get the next page. It is null on the last page.")


class ScoredClaim(BaseModel):
    """A claim that was scored. The log does not know whether it was the owner's."""

    time: str = about("When it was decided, in UTC.", _TIME)
    day: str = about("Its day in the server's time zone.", "2026-03-02")
    outcome: str = about("`accept`, `reject` or `retry`.", "accept")
    score: float = about("Its score. An attempt's is the one at which it stopped.", 24.39)
    threshold: float = about("The score from which it would be accepted.", 2.61)
    blocks: int | None = about("How many blocks an attempt took. Null for a whole session.", None)


class Scores(BaseModel):
    """A person's scores over time. Archived log entries are left out."""

    subject: Name
    claims: list[ScoredClaim] = Field(description="The newest 500, the oldest first.")
    total: int = about("How many scored claims the log has on this name.", 1)
    falling: bool = about("Whether their latest accepts are much weaker than their first ones.", False)
    since: str | None = about("When an enrolment or a new matcher began the comparison anew, or else null.", None)


class Erasure(BaseModel):
    """What was erased."""

    deleted: Name
    session: int | None = about(
        "The session that was erased, or null if it was the person or their learnt sessions.", None
    )
    subjects: list[Person] = sometimes("Everyone who is still enrolled. It is absent with `list=false`.")


class Unlocked(BaseModel):
    """The person may try again."""

    subject: Name
    locked: Literal[False] = about("Always false.", False)


class LogEntry(BaseModel):
    """One thing that was done to the gallery."""

    number: int = about("Its place in the log, from 1. It never changes.", 27)
    time: str = about("When it was done, in UTC.", _TIME)
    action: str = about("What was done, such as `enroll`, `verify` or `delete`.", "verify")
    subject: str | None = about("Whom it concerns. Null if that is nobody, or someone who is erased.", "sim01")
    erased: bool = about("Whether it concerns someone who has been erased since.", False)
    by: str | None = about("The role and id of the token. Null if it was not done over HTTP.", "verifier adf4a508")
    token_name: str | None = sometimes("The name that the token had. Entries of older releases lack this key.")
    account: str | None = sometimes("The computer's account, if no token was used. Older entries lack this key.")
    details: dict[str, Any] = about(
        "Figures that depend on the action.", {"outcome": "accept", "score": 24.39, "threshold": 2.61, "cause": None}
    )


class Log(BaseModel):
    """The audit log, or a part of it."""

    entries: list[LogEntry] = Field(description="The oldest comes first.")
    intact: bool = about("Whether the chain of these entries is whole.", True)
    problems: list[str] = about("Where the chain is broken.", [])
    archived: int = about("How many of the oldest entries have been moved to archives.", 0)
    unchecked: list[tuple[int, int]] = about("The first and last entry of each archive, which are not checked.", [])


class Settings(BaseModel):
    """The gallery's settings."""

    matcher: Matcher
    fmr: float = about("The false match rate that thresholds are set for.", 0.01)
    quality: str = about("The quality gate's preset.", "default")
    quality_rule: str = about("How the gate combines the stimuli: `mean`, `all` or `any`.", "mean")
    quality_limits: dict[str, float] = about("Limits that replace the preset's, or add to them.", {"pcc_time": 0.4})
    require_challenge: bool = about("Whether a claim must meet a challenge.", False)
    adapt: bool = about("Whether accepted probes can join their person's template.", False)
    protocol: str | None = about(
        "The protocol in words. Null until someone is enrolled.",
        "stimuli a, aw, oo, uh; F0 100 Hz; 1 channel(s); 106.6 ms at 9606 Hz",
    )
    given_stimuli: list[str] = about("The stimuli that were named when the gallery was made.", [])
    given_f0_hz: float | None = about("The F0 that was given then, or null.", 100)
    sound_levels: str = about("What is equal across the gallery's vowels: `rms` or `a-weighted`.", "rms")
    sound_duration_ms: float = about("The length of each vowel.", 100)
    people: int = about("How many people are enrolled.", 23)
    background: int = about("How many people calibrate the gallery without being enrolled.", 0)
    background_subjects: list[str] = about("Their names.", [])
    recovery: bool = about("Whether the gallery has a recovery secret.", False)
    warnings: Warnings
    samples: dict[str, str] = about("The demo's simulated probes, by name. Otherwise it is empty.", {})


class Booth(BaseModel):
    """What a booth needs to know."""

    role: str = about("This token's role: `verifier`, `technician` or `operator`.", "technician")
    may_enrol: bool = about("Whether that role may enrol.", True)
    require_challenge: bool = about("Whether the gallery or this token requires a challenge.", False)
    requirements: dict[str, Any] = about(
        "The quality `gate`, what `init` fixed as `spec`, and the `protocol`, which is null in an empty gallery.",
        {"gate": {"preset": "default"}, "spec": {"f0_hz": 100}, "protocol": None},
    )


class Receipt(BaseModel):
    """A signed statement that a claim was accepted."""

    receipt: str = about(
        "A JWT signed with EdDSA. Its claims are `sub`, `nonce`, `iat`, `exp` and `challenge`.", "eyJ…"
    )


class PublicKeys(BaseModel):
    """A JSON Web Key Set."""

    keys: list[dict[str, str]] = about(
        "The current key, and any earlier one whose receipts are still valid.",
        [{"kty": "OKP", "crv": "Ed25519", "alg": "EdDSA", "use": "sig", "kid": "5f0c9a31d27e84b6", "x": "11qY…"}],
    )


class Health(BaseModel):
    """The server is running."""

    status: Literal["ok"] = about("Always `ok`.", "ok")


class SampleBlocks(BaseModel):
    """The first blocks of a simulated session."""

    block_s: float = about("The seconds of recording that each block stands for.", 15)
    blocks: list[dict[str, str]] = about("For each block, the text of each file by its name.", [{"a.csv": "…"}])
