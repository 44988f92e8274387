import json

import numpy as np
import pytest
from matplotlib.figure import Figure

from biometric import BiometricError, assess_quality, read_dataset, simulate


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    """S02/retest cannot be read."""
    simulate(2, out=(folder := tmp_path_factory.mktemp("people")))
    (folder / "S02/retest/a.csv").write_text("")
    return folder


def test_the_table_has_the_correlation_of_the_sub_averages(visit):
    arrays = visit(1).arrays()
    result = assess_quality(arrays, rate_hz=9606, f0_hz=100)
    assert result and result.reasons == result.codes == ()
    for name, data in arrays.items():
        windowed = (data[:, 0] - data[:, 0].mean(1, keepdims=True)) * np.hamming(1024)
        assert result.table().loc[name, "pcc_time"] == pytest.approx(np.corrcoef(windowed)[0, 1], abs=1e-3)


def test_a_measure_that_cannot_be_taken_is_nan(visit):
    table = assess_quality(visit(1, repeats=1)).table()
    assert np.isnan(table["pcc_time"]).all() and (table["flatness"] > 0).all()


def test_noise_and_own_limits_refuse(visit):
    noisy = assess_quality(visit(1, noise=20))
    assert not noisy and set(noisy.codes) == {"noisy"} and len(noisy.reasons) == len(noisy.codes)
    assert not assess_quality(visit(1), limits={"pcc_time": 0.999})


def test_it_answers_as_the_command_does(people, run):
    result = assess_quality(people / "S01/test")
    assert json.loads(json.dumps(result.to_json())) == run("quality", people / "S01/test", "--json").data


def test_a_data_set_has_a_row_for_each_session(people):
    for source in (people, read_dataset(people)):
        result = assess_quality(source)
        assert not result and result.refused == ("S02/retest",) and "simulated=True" in repr(result)
        table = result.table().set_index(["subject", "session"])
        assert table["passed"].sum() == 3 and table["simulated"].all()
        assert table.loc[("S02", "retest"), "codes"] == "error"
        alone = assess_quality(people / "S01/test").table()["pnr"].mean()
        assert table.loc[("S01", "test"), "pnr"] == pytest.approx(alone)
    assert assess_quality(simulate(1))


def test_a_folder_for_each_stimulus_is_one_session(people, tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a/1.csv").write_bytes((people / "S01/test/a.csv").read_bytes())
    assert list(assess_quality(tmp_path).stimuli) == ["a"]


def test_the_plot_shows_the_verdict_and_the_harmonics(visit):
    waveforms, spectra = Figure().subplots(2)
    assert assess_quality(visit(1, noise=20)).plot(waveforms) is waveforms
    assert waveforms.get_title() == "simulated listener 1: refused (noisy)" and len(waveforms.lines) == 8
    hertz, amplitudes = assess_quality(visit(1)).plot(spectra, spectra=True).lines[0].get_data()
    assert (hertz[amplitudes.argmax()] + 5) % 100 < 10


def test_eeg_has_one_row():
    eeg = np.cumsum(np.random.default_rng(0).normal(size=(4, 128 * 40)), 1)
    result = assess_quality(eeg, rate_hz=128)
    assert result.table().loc["eeg", "clean_s"] == 40
    assert len(result.plot(Figure().subplots()).lines) == 4


def test_a_keyword_that_would_be_ignored_is_refused(visit):
    with pytest.raises(BiometricError, match="rate_hz cannot apply"):
        assess_quality(visit(1), rate_hz=5000)
