"""`benchmark --end-to-end` against a real gallery, on real recordings."""

import numpy as np
import pytest

import biometric
from biometric import BiometricError, Gallery
from biometric.gallery.decisions import lockout, verification
from biometric.modalities.eeg import Eeg


@pytest.fixture
def no_guards(monkeypatch):
    """The benchmark leaves out the lockout and the copy check, and here every probe is sent many times."""
    monkeypatch.setattr(lockout, "wait_s", lambda streak: 0.0)
    monkeypatch.setattr(verification, "copied", lambda *arguments: None)


@pytest.fixture
def filter_once(monkeypatch):
    """Filtering the same EEG for each of 2,000 claims would take minutes."""
    conform, known = Eeg.conform, {}

    def conform_once(modality, session):
        same = modality, session.recordings[0].read(0, 500).astype(np.float32).tobytes()
        if same not in known:
            known[same] = conform(modality, session)
        return known[same]

    monkeypatch.setattr(Eeg, "conform", conform_once)


@pytest.mark.parametrize("name", ["ottawa-ffr", "graz-2b"])
def test_a_gallery_decides_every_trial_alike(name, shared, key, tmp_path, no_guards, filter_once):
    folder = shared(f"data/{name}")
    report = biometric.benchmark(folder, end_to_end=True, progress=False)
    trials, [result] = report.scores(), report.summary["results"]
    sessions = {(path.parent.name, path.name): biometric.read_session(path) for path in folder.glob("*/*/")}
    rounds = len({session for _, session in sessions})
    refused, offered, due, accepted, found = 0, 0, 0, 0, []
    for number, own in trials.groupby("gallery"):
        [enrolled_session] = set(own.enrolled_session)
        strangers = set(own.probe_subject[own.kind == "stranger"])
        people = sorted({subject for subject, _ in sessions} - strangers)
        with Gallery.create(tmp_path / f"{number}.db", key_file=key) as gallery:
            enrolled = [person for person in people if gallery.enroll(person, sessions[person, enrolled_session])]
            assert enrolled == sorted(set(own.enrolled_subject))
            for trial in own.itertuples():
                answer = gallery.verify(trial.enrolled_subject, sessions[trial.probe_subject, trial.probe_session])
                assert answer.decision == trial.decision
                assert answer.score is None or answer.score == pytest.approx(trial.score, abs=2e-3)
                if trial.kind == "genuine":
                    accepted += bool(answer)
                    probe = sessions[trial.probe_subject, trial.probe_session]
                    found.append(gallery.identify(probe).subject == trial.probe_subject)
        refused += len(people) - len(enrolled)
        offered += len(people)
        due += len(people) * (rounds - 1)
    genuine = trials.decision[trials.kind == "genuine"]
    assert result["fte"] == pytest.approx(refused / offered)
    assert result["fta"] == pytest.approx(np.mean(genuine == "retry"))
    assert result["gfrr"] == pytest.approx(1 - accepted / due)
    assert result["fnir"] == pytest.approx(1 - np.mean(found))
    assert result["fmr"] == pytest.approx(np.mean(trials.decision[trials.kind == "stranger"] == "accept"))
    assert {"accept", "reject"} <= set(trials.decision)


def test_a_refused_enrolment_has_no_trials_and_fails_its_claims(run, tmp_path):
    """Simulated listeners, of whom S03 has only noise on the first day."""
    run("simulate", tmp_path / "set", "--subjects", 10, "--seed", 2)
    random = np.random.default_rng(0)
    for file in sorted((tmp_path / "set/S03/test").iterdir()):
        table = np.loadtxt(file, delimiter=",", skiprows=1)
        table[:, 1:] = random.normal(size=(len(table), 2))
        np.savetxt(file, table, delimiter=",", header=file.read_text().splitlines()[0], comments="")
    answer = run("benchmark", tmp_path / "set", "--end-to-end", "--scores", tmp_path / "scores", "--json")
    [result] = answer.data["results"]
    # S03 is in four of each day's five galleries of eight: refused on one day, and told to retry on the other.
    assert result["fte"] >= 4 / 80 and result["fta"] >= 4 / 76 and result["gfrr"] >= 8 / 80
    scores = biometric.read_scores(tmp_path / "scores/likelihood.csv")
    trials = scores.scores()
    assert not ((trials.enrolled_subject == "S03") & (trials.enrolled_session == "test")).any()
    assert not any("not used" in warning for warning in scores.warnings)


def test_too_few_people_are_refused():
    with pytest.raises(BiometricError, match="too few"):
        biometric.benchmark(biometric.simulate(6), end_to_end=True, progress=False)
