import numpy as np
import pytest

from biometric.readers.events import with_events
from biometric.support.errors import BiometricError
from biometric.values.session import Recording

RECORDING = Recording.of(np.ones((1, 500)), 100, ["Cz"])


def test_a_code_is_found_in_either_column_and_a_row_with_no_onset_is_passed_over(tmp_path):
    path = tmp_path / "events.tsv"
    path.write_text("onset\ttrial_type\tvalue\n1\ttone\t1\nn/a\ttone\t1\n2\tn/a\t2\n")
    assert with_events(RECORDING, path).events == [(100, "tone"), (200, "2")]
    assert with_events(RECORDING, path, ["1"]).events == [(100, "1"), (200, "2")]


def test_events_that_are_all_outside_are_refused(tmp_path):
    path = tmp_path / "events.tsv"
    path.write_text("onset\tvalue\n1000\t1\n2000\t2\n")
    with pytest.raises(BiometricError, match="all 2 events lie outside"):
        with_events(RECORDING, path)
