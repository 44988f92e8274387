from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

from biometric import BiometricError, Gallery, WrongSecretError, read_session
from biometric.readers.writing import write_session


def test_verify_is_true_only_on_accept(gallery, visit):
    results = [gallery.verify("person-0", probe) for probe in (visit(0), visit(1), visit(0, 2, noise=20))]
    assert [(result.decision, bool(result)) for result in results] == [
        ("accept", True),
        ("reject", False),
        ("retry", False),
    ]
    assert results[0].score >= results[0].threshold > results[1].score
    assert results[2].score is None
    assert "too small to confirm" in results[0].warnings[0]


def test_identify_names_the_enrolled(gallery, visit):
    results = {f"person-{n}": gallery.identify(visit(n)) for n in range(8)}
    assert all(found.candidates[0].subject == name and found.subject in (name, None) for name, found in results.items())
    # The weakest scores about 12 and the next 15, against a threshold near 9. A stricter threshold may lose one.
    assert sum(map(bool, results.values())) >= 7


def test_a_stranger_is_unknown_unless_the_set_is_closed(gallery, visit):
    assert [gallery.identify(visit(n)).subject for n in range(50, 58)] == [None] * 8
    assert gallery.identify(visit(50), closed_set=True).subject == gallery.compare(visit(50))[0].subject


def test_compare_gives_verifys_scores_best_first(gallery, visit):
    candidates = gallery.compare(visit(3))
    assert len(candidates) == 8 and candidates == sorted(candidates, key=lambda candidate: -candidate.score)
    assert gallery.verify(candidates[2].subject, visit(3)).score == pytest.approx(candidates[2].score)


def test_a_small_gallery_has_no_silent_threshold(tmp_path, key, visit):
    with Gallery.create(tmp_path / "small.db", key_file=key) as gallery:
        for number in range(2):
            gallery.enroll(str(number), visit(number, 0))
        with pytest.raises(BiometricError, match="4 more needed"):
            gallery.verify("0", visit(0))
        best, other = gallery.compare(visit(0))
        assert (best.subject, best.accepted) == ("0", None)
        between = (best.score + other.score) / 2
        assert gallery.verify("0", visit(0), threshold=between) and not gallery.verify("1", visit(0), threshold=between)


def test_a_probe_at_another_rate_scores_alike(gallery, visit):
    probe = visit(0)
    faster = {
        n: replace(r, data=resample_poly(r.data, 2, 1, axis=-1), rate_hz=2 * r.rate_hz)
        for n, r in probe.responses.items()
    }
    assert gallery.compare(replace(probe, responses=faster))[0].score == pytest.approx(
        gallery.compare(probe)[0].score, rel=0.02
    )


def test_a_stimulus_may_be_missing_only_on_purpose(gallery, visit):
    assert gallery.compare(visit(0).only(["a", "oo"]))[0].subject == "person-0"
    with pytest.raises(BiometricError, match="has the stimuli a, oo; the protocol has a, aw, oo, uh"):
        gallery.verify("person-0", replace(visit(0).only(["a", "oo"]), restricted=False))


def test_enrolment_adds_refuses_and_can_be_forced(gallery, visit):
    assert gallery.enroll("person-0", visit(0, 3)).sessions == 2
    assert not gallery.enroll("noisy", visit(9, noise=20))
    assert len(gallery.subjects()) == 8
    assert gallery.enroll("noisy", visit(9, noise=20), force=True)


def test_another_process_sees_changes(gallery, db, key, visit):
    gallery.compare(visit(0))
    with Gallery.open(db, key_file=key) as other:
        other.delete("person-0")
        other.enroll("new", visit(20, 0))
    assert {candidate.subject for candidate in gallery.compare(visit(0))} == {
        "new",
        *(f"person-{n}" for n in range(1, 8)),
    }


def test_the_file_shows_no_name_and_no_sample(db, visit):
    content, samples = db.read_bytes(), visit(0, 0).responses["a"].data.ravel()[300:302]
    assert not any(
        secret in content for secret in (b"person-", samples.tobytes(), samples.astype(np.float32).tobytes())
    )
    with pytest.raises(WrongSecretError):
        Gallery.open(db, passphrase="guess")


def test_a_small_gallery_says_so_when_shown_and_not_at_each_decision(run, db, key, visit, tmp_path):
    access = ("--db", db, "--key-file", key)
    write_session(visit(0), tmp_path / "probe")
    assert all("too small" in run(command, *access).err for command in ("subjects", "configure"))
    answer = run("verify", "person-0", tmp_path / "probe", *access, "--json")
    assert "too small" in answer.data["warnings"][0] and answer.err == ""


def test_a_hub_attracts_fewer_strangers_and_can_still_verify(tmp_path, key, visit):
    def near_the_mean(day):
        sessions = [visit(number, day) for number in range(100, 104)]
        means = {name: np.mean([s.responses[name].data for s in sessions], 0) for name in sessions[0].responses}
        return read_session(means, rate_hz=9606)

    with Gallery.create(tmp_path / "hub.db", key_file=key, f0_hz=100, matcher="pcc-time") as gallery:
        for number in range(20):
            gallery.enroll(str(number), visit(number, 0), force=True)
        gallery.enroll("hub", near_the_mean(0), force=True)
        firsts = [gallery.compare(visit(number))[0].subject for number in range(200, 240)]
        raw = [max(gallery.compare(visit(number)), key=lambda c: c.raw_score).subject for number in range(200, 240)]
        assert firsts.count("hub") <= 6 and raw.count("hub") >= 12
        assert gallery.compare(near_the_mean(1))[0].subject == "hub"
