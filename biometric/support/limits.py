"""The most that is read. All are far above real use; past them a file is refused before it fills the memory."""

from biometric.support.errors import BiometricError

MIB = 1 << 20
FILE_BYTES = 16 * 1024 * MIB
"""Of the formats that are read in blocks: EDF, BDF, BrainVision and FIF."""
MEMORY_BYTES = 256 * MIB
"""Of any other file, and of anything once unpacked."""
LINES, LINE_LENGTH = 4_000_000, 100_000
CHANNELS = 1024
RECORDS = 1000
VALUES = 100_000_000
"""Channels × samples of one signal in memory. `average` reads in blocks and has no such limit."""
VISIT_BYTES = 32 * MIB
"""Of the signals that an attempt, or an enrolment from blocks, keeps. One that passes this is decided at once."""


def check(what: str, count: float, limit: int, source: str) -> None:
    if count > limit:
        raise BiometricError(
            f"{source} has over {limit:,} {what}, which is the limit.",
            "check that it is the right file, or export a shorter part or fewer channels.",
        )


def ran_out_of_memory(error: BaseException | None) -> bool:
    """Also where the error has since been taken for another, such as a file that cannot be read."""
    while error and not isinstance(error, MemoryError):
        error = error.__cause__ or error.__context__
    return error is not None


def memory_error() -> BiometricError:
    return BiometricError(
        "There is not enough free memory for this.",
        "use a shorter recording, fewer channels or fewer jobs, or give the program more memory.",
    )
