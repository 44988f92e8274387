"""Cuts stretches of EEG into windows, for identity and for studies alike."""


def sliding_windows(span: range, length: int, step: int) -> list[range]:
    """The windows of `length` samples that start every `step` samples and lie wholly inside `span`."""
    starts = range(span.start, span.stop - length + 1, step)
    return [range(start, start + length) for start in starts]
