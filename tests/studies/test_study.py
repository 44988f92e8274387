import re

import numpy as np
import pytest

from tests.eeg import EPOC, RATE_HZ, background, noise, save


@pytest.fixture
def study(run, tmp_path):
    """Runs one of the recipes that ship, with some settings replaced."""

    def running(name, *options, **settings):
        (recipe := tmp_path / "study.toml").unlink(missing_ok=True)
        run("study", "init", name, recipe)
        text = recipe.read_text()
        for key, value in settings.items():
            text, count = re.subn(rf"(?m)^(# )?{key} = .*$", f"{key} = {value}", text)
            assert count
        recipe.write_text(text)
        answer = run("study", "run", recipe, *options, "--json")
        return answer.data if answer.status == 0 else answer.err

    return running


def manifest(folder, captions, rows):
    (folder / "manifest.csv").write_text("\n".join([f"path,subject,session{captions}", *rows]))
    (folder / "SIMULATED.txt").touch()


def stories(folder, effect):
    """Each story has a power of its own, which a leak between folds would learn."""
    rows, random = [], np.random.default_rng(0)
    for person in range(2):
        for story in range(8):
            data = background(person, story, 44, EPOC[:8]) * random.lognormal(0, 0.1, (8, 1))
            data[6] += effect * (story % 2) * noise(random, data.shape[1:], 9, 12)
            save(folder / f"{person}-{story}.csv", data)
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
    summary = study("voices", "--report", tmp_path / "r.html", permutations=20, classifiers='["svm-rbf", "knn"]')
    [found] = summary["comparisons"]
    assert found["permuted"] == "blocks" and "SIMULATED" in (tmp_path / "r.html").read_text()
    if effect:
        assert (best(found, "bands"), best(found, "electrodes")) == ("alpha", "O1")
        assert found["results"][0]["accuracy"] > 0.9 and found["results"][0]["p_value"] < 0.05
    else:
        assert at_chance(found)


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
