import re

import numpy as np
import pytest
from scipy import stats

from benchmarks import permutations
from biometric.studies import folds, models
from biometric.studies.recipe import example
from biometric.support.errors import BiometricError
from tests.eeg import EPOC, RATE_HZ, background, noise, save


@pytest.fixture
def study(run, tmp_path):
    """Runs one of the recipes that ship, with some settings replaced, and only its first task unless asked."""

    def running(name, *options, every_task=False, **settings):
        (recipe := tmp_path / "study.toml").unlink(missing_ok=True)
        run("study", "init", name, recipe)
        text = recipe.read_text()
        for key, value in settings.items():
            text, count = re.subn(rf"(?m)^(# )?{key} = .*$", f"{key} = {value}", text, count=1)
            assert count
        if not every_task:
            text = re.sub(r"(?s)\[labels.tasks.voicing].*(?=\[features])", "", text)
        recipe.write_text(text)
        answer = run("study", "run", recipe, *options, "--json")
        return answer.data if answer.status == 0 else answer.err

    return running


def manifest(folder, captions, rows):
    (folder / "manifest.csv").write_text("\n".join([f"path,subject,session{captions}", *rows]))
    (folder / "SIMULATED.txt").touch()


def stories(folder, effect, people=2, count=8, band_hz=(9, 12)):
    """Each story has a power of its own, which a leak between folds would learn. The reference is the average."""
    rows, random = [], np.random.default_rng(0)
    for person in range(people):
        for story in range(count):
            data = background(person, story, 44, EPOC[:8]) * random.lognormal(0, 0.1, (8, 1))
            data[6] += effect * (story % 2) * noise(random, data.shape[1:], *band_hz)
            save(folder / f"{person}-{story}.csv", data - data.mean(0))
            rows.append(f"{person}-{story}.csv,P{person},1,{('familiar', 'unfamiliar')[story % 2]}")
    manifest(folder, ",condition", rows)


def excerpts(folder, effect):
    random, data, rows = np.random.default_rng(1), background(0, 0, 18 * 48, EPOC[:4]), []
    for k, rating in enumerate(random.permutation([1, 2, 4, 5] * 11 + [3] * 4)):
        late = slice((18 * k + 10) * RATE_HZ, (18 * k + 17) * RATE_HZ)
        data[3, late] += effect * (rating > 3) * noise(random, (7 * RATE_HZ,), 33, 45)
        rows.append(f"{18 * k + 2},music,{rating},{('yes', 'no')[k % 2]}")
    save(folder / "run.csv", data)
    (folder / "events.csv").write_text("\n".join(["onset,code,rating,familiar", *rows]))
    manifest(folder, ",events_path", ["run.csv,P0,1,events.csv"])


def prompts(folder, effect, people=1):
    for person in range(people):
        random, data, rows = np.random.default_rng(person), background(person, 0, 3 * 48, EPOC[:6]), []
        for k, prompt in enumerate(random.permutation(["goose", "m", "s"] * 16)):
            data[4, 3 * k * RATE_HZ :][: 2 * RATE_HZ] += (
                effect * (prompt == "goose") * noise(random, (2 * RATE_HZ,), 15, 30)
            )
            rows.append(f"{3 * k * RATE_HZ},{prompt}")
        save(folder / f"{person}.csv", data)
        (folder / f"{person}-events.csv").write_text("\n".join(["sample,code", *rows]))
    manifest(folder, ",events_path", [f"{p}.csv,P{p},1,{p}-events.csv" for p in range(people)])


def best(comparison, kind):
    return comparison["rankings"][kind][0]["name"]


def at_chance(comparison):
    return all(r["balanced_accuracy"] <= r["permutation_95"] for r in comparison["results"])


@pytest.mark.parametrize("effect", [12, 0])
def test_voices(study, tmp_path, effect):
    stories(tmp_path, effect)
    settings = {"permutations": 20, "classifiers": '["svm-rbf", "knn"]', "ica": '"none"'}
    summary = study("voices", "--report", tmp_path / "r.html", **settings)
    [found] = summary["comparisons"]
    assert found["permuted"] == "blocks" and "SIMULATED" in (tmp_path / "r.html").read_text()
    if effect:
        assert (best(found, "bands"), best(found, "electrodes")) == ("alpha", "O1")
        assert found["results"][0]["accuracy"] > 0.9 and found["results"][0]["p_value"] < 0.05
    else:
        assert at_chance(found)


@pytest.mark.parametrize("top_hz", [45, 40])
def test_the_voices_recipe_with_the_features_that_its_study_suggests(study, tmp_path, top_hz):
    stories(tmp_path, 12, people=1, band_hz=(33, 43))
    bands = re.search("(?m)^# bands = (.*)", example("voices"))[1]
    settings = {"permutations": 0, "classifiers": '"lda"', "ica": '"none"', "band_hz": [1, top_hz]}
    summary = study("voices", sets=["band-power", "hjorth"], bands=bands, **settings)
    [found] = summary["comparisons"]
    assert best(found, "bands") == "gamma" and found["results"][0]["accuracy"] > 0.9
    assert {"power gamma O1", "Hjorth mobility O1"} <= {own["name"] for own in found["rankings"]["features"][:5]}
    assert any("Only 30–40 Hz of the band gamma" in warning for warning in summary["warnings"]) == (top_hz == 40)


def test_the_voices_effect_survives_ica(study, tmp_path):
    stories(tmp_path, 12, people=1, count=4)
    summary = study("voices", permutations=0)
    [found] = summary["comparisons"]
    assert (best(found, "bands"), best(found, "electrodes")) == ("alpha", "O1")
    [warning] = [warning for warning in summary["warnings"] if "ICLabel" in warning]
    assert "0-0.csv and 3 more" in warning and "128 Hz gives only 1–58 Hz" in warning


def test_iclabel_gets_its_band_whatever_the_recipes(study, tmp_path, monkeypatch):
    seen = []

    def label_components(raw, ica, method):
        seen.append(raw.compute_psd(n_fft=256).get_data().mean(0))
        return {"labels": [], "y_pred_proba": []}

    monkeypatch.setattr("mne_icalabel.label_components", label_components)
    for story in range(4):
        white = np.random.default_rng(story).laplace(0, 10, (26 * 512, 4))
        np.savetxt(tmp_path / f"{story}.csv", white, "%.2f", ",", header=",".join(EPOC[:4]), comments="")
    manifest(tmp_path, ",condition", [f"{story}.csv,P0,1,{story % 2}" for story in range(4)])
    settings = {"manifest": '"manifest.csv"\nrate_hz = 512', "trim_s": 0, "permutations": 0, "classifiers": '"lda"'}
    summary = study("voices", ica='"fastica"', band_hz=[8, 30], **settings)
    power = np.mean(seen, 0)
    assert power[[2, 70, 99]] == pytest.approx(power[20], rel=0.3) and power[125] < 0.01 * power[20]
    assert ["FastICA" in warning for warning in summary["warnings"] if "ICLabel" in warning] == [True]


def test_pooling_flatters_where_people_have_a_usual_label(study, tmp_path):
    """There is no effect. Each person has a spectrum of their own, and gives one rating 9 times in 10."""
    for person in range(4):
        save(tmp_path / f"{person}.csv", background(person, 0, 44, EPOC[:8]))
        rows = [f"{2 * k + 2},music,{(1, 5)[(person + (k % 10 == 0)) % 2]},no" for k in range(20)]
        (tmp_path / f"{person}-events.csv").write_text("\n".join(["onset,code,rating,familiar", *rows]))
    manifest(tmp_path, ",events_path", [f"{p}.csv,P{p},1,{p}-events.csv" for p in range(4)])
    settings = {"window_s": [0, 2], "sets": '"tangent"', "subsets": "{}", "classifiers": '"svm-rbf"'}
    pooled = study("music", "--report", tmp_path / "r.html", permutations=10, **settings)
    assert pooled["comparisons"][0]["results"][0]["balanced_accuracy"] > 0.8 and at_chance(pooled["comparisons"][0])
    assert "flatters" in pooled["warnings"][-1] and "flatters" in (tmp_path / "r.html").read_text()
    apart = study("music", scheme='"leave-one-person-out"', permutations=0, **settings)
    assert apart["comparisons"][0]["results"][0]["balanced_accuracy"] < 0.65
    assert "flatters" not in " ".join(apart["warnings"])


@pytest.mark.parametrize("effect", [6, 0])
def test_music(study, tmp_path, effect):
    excerpts(tmp_path, effect)
    found, *subsets = study("music", permutations=20, classifiers='"lda"')["comparisons"]
    assert found["epochs"] == [22, 22] == np.sum([subset["epochs"] for subset in subsets], 0).tolist()
    if effect:
        assert (best(found, "bands"), best(found, "electrodes")) == ("gamma", "F7")
        course = {point["time_s"]: point["balanced_accuracy"] for point in found["results"][0]["over_time"]}
        assert course[3] < 0.7 and course[12] > 0.9 and found["results"][0]["p_value"] < 0.05
    else:
        assert at_chance(found)


@pytest.mark.parametrize("effect", [12, 0])
def test_phonemes(study, tmp_path, effect):
    prompts(tmp_path, effect)
    [found] = study("phonemes", window_s=[0, 2], c=[1, 1000], gamma=1e-3)["comparisons"]
    if effect:
        assert best(found, "electrodes") == "T7" and found["results"][0]["balanced_accuracy"] > 0.9
    else:
        assert at_chance(found)


def test_each_phoneme_task_has_its_own_classes(study, tmp_path):
    """Only /u/ differs, so voicing, /m/ against /s/ here, stays at chance."""
    prompts(tmp_path, 12)
    summary = study("phonemes", every_task=True, window_s=[0, 2], top=20, c=1000, gamma=1e-3, permutations=0)
    found = [(c["task"], c["epochs"], c["results"][0]["balanced_accuracy"] > 0.85) for c in summary["comparisons"]]
    assert found == [("vowel-consonant", [16, 32], True), ("voicing", [16, 16], False), ("u-or-not", [16, 32], True)]


def test_a_rare_sound_limits_training_with_a_warning(study, tmp_path, monkeypatch):
    prompts(tmp_path, 0)
    events = tmp_path / "0-events.csv"
    events.write_text(events.read_text().replace(",m", ",k", 1))
    sizes = []
    classify = models.classify
    monkeypatch.setattr(models, "classify", lambda *given: sizes.append(len(given[3])) or classify(*given))
    summary = study("phonemes", sets='"band-power"', top=5, c=1, gamma=1e-3, permutations=0)
    # One /k/ allows two each of /m/ and /s/, and so five vowels. The fold that tests the /k/ has no such limit.
    assert sorted(sizes)[:4] == [10] * 4 and "leaves 10 of 32 epochs" in summary["warnings"][-1]


def test_a_recipe_with_plain_classes_still_runs(run, tmp_path):
    prompts(tmp_path, 12)
    (recipe := tmp_path / "old.toml").write_text(
        '[labels.classes]\nvowel = ["goose"]\nconsonant = ["m", "s"]\n[validation]\npermutations = 0'
    )
    assert "all: vowel (16) against consonant (32)" in run("study", "run", recipe).out.splitlines()


def evoked(folder):
    """Faces add −20 µV at F7 from 0.25 to 0.375 s."""
    for run in range(3):
        data, markers = background(0, run, 32, EPOC[:4]), np.zeros(32 * RATE_HZ)
        for k in range(1, 31):
            markers[k * RATE_HZ] = 1 + k % 2
            data[3, k * RATE_HZ + 32 :][:16] -= 20 * (k % 2)
        save(folder / f"{run}.csv", data, markers)
    manifest(folder, "", [f"{run}.csv,P0,1" for run in range(3)])


def test_the_erp_report_has_waveforms_rankings_and_plain_settings(study, tmp_path):
    evoked(tmp_path)
    [found] = study("erp", "--report", tmp_path / "r.html", band_hz=[0, 0], permutations=0)["comparisons"]
    signals = [np.loadtxt(tmp_path / f"{run}.csv", delimiter=",", skiprows=1)[:, 4] for run in range(3)]
    faces = np.array([(x - x.mean())[k * RATE_HZ - 13 :][:115] for x in signals for k in range(1, 31, 2)])
    assert found["waveforms"]["mean_uv"][1][3] == pytest.approx(faces.mean(0), abs=1e-3)
    assert found["waveforms"]["standard_error_uv"][1][3] == pytest.approx(stats.sem(faces), abs=1e-3)
    assert best(found, "electrodes") == "F7" and 0.25 < float(best(found, "features").split()[-2]) < 0.375
    page = (tmp_path / "r.html").read_text()
    assert "Mean waveforms" in page and "Rankings of" in page
    assert "<td>-0.1 to 0.8</td>" in page and "<td>labels.classes.face</td><td>2</td>" in page and "&#x27;," not in page


def test_the_real_result_is_shown_before_any_permutation(run, study, tmp_path, monkeypatch):
    def interrupt(*_):
        raise BiometricError("Interrupted.")

    evoked(tmp_path)
    [result] = study("erp", permutations=1)["comparisons"][0]["results"]
    monkeypatch.setattr(folds, "permuted_rows", interrupt)
    answer = run("study", "run", tmp_path / "study.toml", "--json")
    assert f"AUC {result['auc']:.3f}" in answer.err and "SIMULATED" in answer.err
    assert answer.data["error"] == "Interrupted."


def test_permutations_score_as_pyriemanns_under_scikit_learn(tmp_path):
    evoked(tmp_path)
    problem = permutations.erp_problem(tmp_path / "manifest.csv", "P0")
    scores = permutations.ours(problem, 3)
    assert scores == pytest.approx(permutations.theirs(problem, 3)) and len(set(scores)) > 2


def test_the_networks_learn_across_people(study, tmp_path):
    prompts(tmp_path, 25, people=2)
    networks = '["deep-convnet", "image-cnn"]\npasses = 25\nfilters = 4'
    summary = study("phonemes", window_s=[0, 2], classifiers=networks, scheme='"leave-one-person-out"')
    assert [result["auc"] > 0.9 for result in summary["comparisons"][0]["results"]] == [True, True]


def test_faces_are_told_from_houses(study, shared):
    where = '{ subject = "visual-n170-subject1" }'
    summary = study("erp", manifest=f'"{shared("data/muse-erp")}"', where=where, permutations=0)
    assert summary["comparisons"][0]["results"][0]["auc"] >= 0.70


def test_the_phoneme_recipe_runs_on_feis(study, shared):
    summary = study(
        "phonemes", manifest=f'"{shared("data/feis")}"\nwhere = {{ subject = ["01", "02"] }}', permutations=0
    )
    assert (summary["features"], summary["epochs"]) == (22_344, 320) and "P8 is noisy" in " ".join(summary["warnings"])


def test_processes_and_a_dask_cluster_give_the_same_result(study, tmp_path):
    from distributed import LocalCluster

    excerpts(tmp_path, 2)
    settings = {"permutations": 3, "classifiers": '"svm-rbf"', "subsets": "{}", "over_time": "false"}
    with LocalCluster(
        n_workers=2, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        ways = ((), ("--jobs", 2), ("--dask", cluster.scheduler_address))
        alone, *others = (study("music", *way, **settings)["comparisons"][0]["results"] for way in ways)
        assert cluster.scheduler.n_tasks > 0
    assert others == [alone, alone]


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"scheme": '"random"'}, "validation.scheme cannot be 'random'"),
        ({"folds": '"five"'}, "validation.folds is empty, or has a value of the wrong kind"),
        ({"folds": "5\nflods = 3"}, "no setting validation.flods"),
        ({"vowel": '["goose", "M"]'}, "one value under two classes"),
        ({"column": '"event"\nclasses = { a = "m", b = "s" }'}, "classes or labels.tasks, not both"),
        ({"column": '"event"\nbalance = false'}, "balance_values needs balance"),
        ({"vowel": '["trap"]'}, "remove [labels.tasks.vowel-consonant]"),
        ({"column": '"mood"'}, "no label 'mood'"),
        ({"window_s": "[0, 999]"}, "gives no epochs"),
        ({"window_s": "[0, 2]", "scheme": '"leave-one-person-out"'}, "nothing to train on"),
    ],
)
def test_a_bad_recipe_says_what_is_wrong(study, tmp_path, settings, message):
    prompts(tmp_path, 0)
    assert message in study("phonemes", **settings)


def test_settings_that_do_nothing_are_named(study, tmp_path):
    stories(tmp_path, 0)
    summary = study(
        "voices",
        manifest='"manifest.csv"\nwhere = { subject = ["P0", "P9"] }',
        sets='"band-power"\nbands = { high = [50, 60] }',
        ica='"none"',
        permutations="0\nover_time = true",
    )
    assert all(
        words in " ".join(summary["warnings"]) for words in ("subject P9,", "band high lies", "no accuracy over")
    )
