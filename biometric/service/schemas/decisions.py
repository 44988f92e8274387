"""The answers to a session: its quality, an enrolment, a verification, an identification, an attempt."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from biometric.service.schemas.fields import (
    Codes,
    Corrections,
    Matcher,
    Measures,
    Name,
    Reasons,
    Repeatable,
    Warnings,
    about,
    sometimes,
)
from biometric.service.schemas.plots import DecisionPlot, Panel

_DECISION = "Only `accept` lets the person in. `retry` asks for a better recording, and `locked` follows rejections."
_Decision = Annotated[Literal["accept", "reject", "retry", "locked"], about(_DECISION, "accept")]
_Progress = Annotated[
    Literal["continue", "accept", "reject", "retry", "locked"],
    about(f"`continue` asks for another block, and any other word ends the attempt. {_DECISION}", "continue"),
]
_RecordNext = Annotated[str | None, about("The stimulus that would add the most, or null.", "a")]
_Challenge = Annotated[bool, about("Whether every block met a challenge.", False)]
_RECEIPT = "Only with an accept that has a `nonce`: a signed JWT that says so."
_AttemptId = Annotated[str, about("The id to send blocks to.", "05ee576ece40439e8810f36b17cc9f1e")]


class Protocol(BaseModel):
    """What the session was cut to before it was measured."""

    stimuli: list[str] = about('The stimuli, or `["eeg"]` for EEG.', ["a"])
    f0_hz: list[float | None] = about("The F0 of each stimulus, or null where it has none.", [100])
    channels: list[str] = about("The channels.", ["Cz"])
    rate_hz: float = about("The sampling rate.", 9606)
    start_ms: float = about("The time of a response's first sample.", 0)
    samples: int = about("The length of a response, or of a window of EEG.", 1024)
    ffr: str = about("Which FFR is matched: `envelope`, `spectral` or `both`.", "envelope")
    recordings: bool = about("True for EEG, and false for evoked responses.", False)
    average_reference: bool | None = about("Whether EEG is taken against the channels' average, or null.", None)
    set_up: dict[str, Any] | None = Field(None, description="How the sweeps were averaged, if this product did that.")
    has_slow_wave: bool | None = Field(None, description="False for responses that were high-passed near 100 Hz.")


class Check(BaseModel):
    """One quality measure beside its limit."""

    measure: str = about("The measure's key in `stimuli`.", "pcc_time")
    label: str = about("The measure in words.", "Waveform repeatability")
    value: float | None = about("The stimuli's values, combined by `rule`. Null if it could not be taken.", 0.83)
    rule: str = about("`mean`, `all` (the worst stimulus) or `any` (the best).", "mean")
    limit: float | None = about("The gate's limit, or null if it has none for this measure.", 0.25)
    requirement: str = about("The limit in words.", "at least 0.25")
    passed: bool | None = about("Null if there is no value or no limit.", True)


class Quality(BaseModel):
    """The quality gate's verdict."""

    passed: bool = about("Whether the session is good enough to use.", True)
    reasons: Reasons
    codes: Codes
    stimuli: Measures
    checks: list[Check] = Field(description="Each measure beside its limit.")
    corrections: Corrections
    spans_ms: list[list[float]] = about("The start and the end of each place where a fault shows.", [])
    f0_hz: float | None = about("The F0 that all stimuli share, or null.", 100)
    protocol: Protocol = Field(description="The gallery's protocol or, if the session does not fit it, its own.")
    warnings: Warnings
    misfit: str = sometimes("Only if the gallery would not take the session, however good it is: why not.")
    plot: list[Panel] = sometimes("Only with `plot=true`.")


class Enrolment(Repeatable):
    """Whether the session was enrolled."""

    subject: Name
    enrolled: bool = about("False if the session was refused.", True)
    held: bool = about("The session is stored, but stays out of the template until it is confirmed.", False)
    sessions: int = about("How many sessions the person now has.", 2)
    lookalike: str | None = about("The other name under which the session was found, or null.", None)
    reasons: Reasons
    codes: Codes
    corrections: Corrections
    warnings: Warnings


class _Scored(Repeatable):
    matcher: Matcher
    score: float | None = about("Higher is more alike. Null if nothing was scored.", 24.39)
    threshold: float | None = about("The lowest score that is accepted. Null if none was applied.", 2.61)
    stranger_chance: float | None = about("The estimated chance that a stranger scores as high, or null.", 1e-06)
    reasons: Reasons
    codes: Codes
    corrections: Corrections
    warnings: Warnings
    plot: DecisionPlot = sometimes("Only with `plot=true`, and only if there is something to draw.")


class Verification(_Scored):
    """The decision on a claim, as an operator's token gets it."""

    subject: Name
    decision: _Decision
    challenge: _Challenge
    receipt: str = sometimes(_RECEIPT)


class _ForVerifier(Repeatable):
    subject: Name
    matcher: Matcher
    challenge: bool = sometimes("Present, and true, only if every block met a challenge.")
    receipt: str = sometimes(_RECEIPT)
    reasons: list[str] = about("With `retry`, what was wrong with the recording. Otherwise it is empty.", [])
    codes: list[str] = about("A stable word for each of the `reasons`, such as `noisy`.", [])
    warnings: list[str] = about("Notes on how the files were read.", [])


class VerificationForVerifier(_ForVerifier):
    """The decision on a claim, as a verifier's token gets it. A name that is not enrolled gets `reject`."""

    decision: _Decision


class Candidate(BaseModel):
    """One of the people who score highest."""

    subject: Name
    score: float = about("Higher is more alike.", 24.39)
    accepted: bool | None = about("Whether the score reaches the threshold. Null if there is none.", True)
    raw_score: float = about("The matcher's score before it was normalised.", 24.39)


class Identification(_Scored):
    """Whose session it is. The score and the plot are the best candidate's."""

    decision: Literal["identified", "unknown", "retry"] = about("`retry` asks for a better recording.", "identified")
    subject: str | None = about("The person who was identified, or null.", "sim01")
    candidates: list[Candidate] = Field(description="Up to ten people, the best first.")


class Attempt(_Scored):
    """An attempt so far, as an operator's token gets it."""

    subject: Name
    decision: _Progress
    challenge: _Challenge
    receipt: str = sometimes(_RECEIPT)
    score: float | None = about("The evidence so far. Null until a response shows.", 3.52)
    threshold: float | None = about("The score at which the attempt is accepted, or null.", 5.04)
    stranger_chance: float | None = about("The chance that a stranger scores as high. Null until the end.", None)
    reject_below: float | None = about("The score under which it is rejected, or null.", -8.0)
    blocks: int = about("How many blocks have come.", 2)
    noise_uv: float | None = about("The residual noise of the blocks' average, or null.", 0.21)
    record_next: _RecordNext


class AttemptForVerifier(_ForVerifier):
    """An attempt so far, as a verifier's token gets it."""

    decision: _Progress
    record_next: _RecordNext


class NewAttempt(Attempt):
    """An attempt that has just started, as an operator's token gets it."""

    attempt: _AttemptId
    score: None = about("Nothing has been scored yet.", None)
    threshold: None = about("The bounds come with the first score.", None)
    reject_below: None = about("The bounds come with the first score.", None)
    stranger_chance: None = about("Nothing has been scored yet.", None)
    blocks: int = about("No block has come yet.", 0)
    noise_uv: None = about("No block has come yet.", None)


class NewAttemptForVerifier(AttemptForVerifier):
    """An attempt that has just started, as a verifier's token gets it."""

    attempt: _AttemptId


class BlockEnrolment(Repeatable):
    """An enrolment from blocks, so far."""

    subject: Name
    decision: Literal["continue", "enrolled", "held", "refused", "retry"] = about(
        "`continue` asks for another block. `held` is stored, but waits to be confirmed. `retry` stored nothing.",
        "continue",
    )
    share: float = about("An estimate of how much has been recorded, from 0 to 1.", 0.4)
    blocks: int = about("How many blocks have come.", 38)
    record_next: _RecordNext
    challenge: _Challenge
    reasons: Reasons
    codes: Codes
    warnings: Warnings


class NewBlockEnrolment(BlockEnrolment):
    """An enrolment from blocks that has just started."""

    enrolment: _AttemptId
