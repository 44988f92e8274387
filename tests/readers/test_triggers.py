import numpy as np
import pytest

from biometric.readers.parsing.triggers import plain_code, trigger_events, trigger_events_in_blocks

CASES = {
    "slow edges": ([(0, 5), (1, 1), (3, 6), (2, 1), (0, 5)], [(6, "3")]),
    "a button during a pulse": ([(0, 5), (1, 5), (5, 5), (1, 5), (0, 5)], [(5, "1"), (10, "4")]),
    "a button held before it": ([(0, 5), (4, 5), (5, 5), (1, 5), (0, 5)], [(5, "4"), (10, "1")]),
    "back to back": ([(0, 5), (1, 5), (3, 5), (4, 5), (0, 5)], [(5, "1"), (10, "3"), (15, "4")]),
    "one sample": ([(0, 5), (1, 1), (2, 1), (0, 5), (3, 1), (0, 5)], [(5, "1"), (6, "2"), (12, "3")]),
    "idle bits": ([(0xFF00, 5), (0xFF02, 5), (0xFF00, 5)], [(5, "2")]),
}


@pytest.mark.parametrize("case", CASES)
def test_triggers_are_the_same_in_any_blocks(case):
    runs, events = CASES[case]
    levels = np.repeat(*zip(*runs))
    assert trigger_events(levels, 1000) == events
    for blocks in (2, 7, 40):
        assert trigger_events_in_blocks(np.array_split(levels, blocks), 1000) == events


def test_a_code_has_one_spelling():
    assert {plain_code(text) for text in ("8", " 8.0", "S  8", "Stimulus/S  8", "8.000e+00")} == {"8"}
    assert [plain_code(text) for text in ("1.5", "da", "nan")] == ["1.5", "da", "nan"]
