"""Fields that several answers share."""

from typing import Annotated, Any

from pydantic import BaseModel, Field


def about(description: str, example: object) -> Any:
    """A key that is always there."""
    return Field(description=description, examples=[example])


def sometimes(description: str) -> Any:
    """A key that may be absent."""
    return Field(None, description=description)


Name = Annotated[str, about("The person's name in the gallery.", "sim01")]
Matcher = Annotated[str, about("The gallery's matcher.", "likelihood")]
Reasons = Annotated[list[str], about("Why the answer is not yes, in sentences for people.", [])]
Codes = Annotated[
    list[str],
    about(
        "A stable word for each of the `reasons`, for programs to test. Among them are `score`, `copy`, `locked`, "
        "`suspended`, `consent`, `lookalike`, `mismatch`, `noisy`, `inconclusive`, "
        "`challenge` and `atypical`. More may be added.",
        [],
    ),
]
Warnings = Annotated[list[str], about("What a person should know, whatever the answer is.", [])]
Measures = Annotated[
    dict[str, dict[str, float | None]],
    about(
        "The quality measures of each stimulus. A measure that could not be taken is null.",
        {"a": {"pcc_time": 0.83, "pcc_spectrum": 0.93, "pnr": 1.05, "flatness": 0.54}},
    ),
]


class Correction(BaseModel):
    """A recording fault that was allowed for."""

    code: str = about("`drift`, `mains`, `gain` or `delay`.", "delay")
    size: float = about("How large the fault is, in `unit`.", 0.9)
    unit: str = about("`µV`, `ms`, or `×` for a factor.", "ms")
    text: str = about("The fault, in a sentence for people.", "The response is 0.9 ms late, which was allowed for.")


Corrections = Annotated[list[Correction], about("The recording faults that were allowed for.", [])]


class Repeatable(BaseModel):
    repeat: bool = sometimes("Present, and true, only in an answer that is repeated for the same `Idempotency-Key`.")


class Error(BaseModel):
    """The request was not carried out."""

    error: str = about("The cause.", "Unknown subject: S99 is not enrolled in lab.db.")
    hint: str = about("The next step.", "`GET /v1/subjects` lists who is.")
    codes: list[str] = about("A stable word for the cause, for programs to test.", ["unknown-subject"])
