"""`benchmark --by`, against the table of trials."""

import csv
import datetime

import numpy as np
import pytest

import biometric
from biometric import BiometricError
from biometric.evaluation.metrics.error_rates import eer
from biometric.readers.spelling import day_of
from biometric.readers.writing import write_session

DAYS = {"v1": 0, "v2": 7, "v3": 100}


def booth(subject, session):
    return "10" if subject == "S01" else "2" if session == "v1" else "3"


def write_manifest(folder, name="manifest.csv", change=lambda row: row):
    rows = []
    for path in sorted(folder.glob("S*/v*/*.csv")):
        subject, session = path.parts[-3:-1]
        date = datetime.date(2026, 1, 2) + datetime.timedelta(DAYS[session])
        row = {"path": path.relative_to(folder), "subject": subject, "session": session, "date": str(date)}
        rows.append(change(row | {"Sound booth": booth(subject, session), "vowel": path.stem}))
    with (folder / name).open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return folder / name


@pytest.fixture(scope="module")
def folder(tmp_path_factory, visit):
    """Eight simulated people. At the last visit someone else came for S02 and S03, so that there are errors."""
    folder = tmp_path_factory.mktemp("study")
    for number in range(8):
        for day, name in enumerate(DAYS):
            person = number + 20 if name == "v3" and number in (1, 2) else number
            write_session(visit(person, day), folder / f"S{number + 1:02}" / name)
    write_manifest(folder)
    return folder


def genuine_with_gaps(report):
    trials = report.scores()
    genuine = trials[trials.kind == "genuine"]
    return trials, genuine, abs(genuine.probe_session.map(DAYS) - genuine.enrolled_session.map(DAYS))


def test_groups_have_the_figures_of_their_own_trials(folder):
    report = biometric.benchmark(folder, "pcc-time", by=["days", "Sound booth"], progress=False)
    trials, genuine, gaps = genuine_with_gaps(report)
    strangers = trials[trials.kind == "stranger"]
    days = report.table(by="days").set_index("value")
    assert list(days.index) == ["1 to 7", "91 to 180"]
    for value, own in (("1 to 7", genuine[gaps == 7]), ("91 to 180", genuine[gaps > 90])):
        row = days.loc[value]
        assert (row.probes, row.people) == (len(own), 8)
        assert row.mean_score_low < row.mean_score == pytest.approx(own.score.mean())
        assert row.eer == pytest.approx(eer(own.score.to_numpy(), strangers.score.to_numpy()))
    assert days.rank_1["1 to 7"] > days.rank_1["91 to 180"]

    booths = report.table(by="sound-booth").set_index("value")
    assert list(booths.index) == ["2", "3", "10"]
    in_two = [own[(own.probe_session == "v1") & (own.probe_subject != "S01")].score for own in (genuine, strangers)]
    assert booths.eer["2"] == pytest.approx(eer(*(scores.to_numpy() for scores in in_two)))
    assert booths.people["10"] == 1 and np.isnan(booths.rank_1_low["10"]) and booths.rank_1_low["2"] >= 0
    with pytest.raises(BiometricError, match="no figures by vowel"):
        report.table(by="vowel")


def test_end_to_end_groups_count_the_gallerys_decisions_and_unreadable_probes(folder):
    (folder / "broken.csv").write_text("nothing")

    def spoil(row):
        is_lost = (row["subject"], row["session"], row["vowel"]) == ("S08", "v2", "a")
        return row | {"path": "broken.csv"} if is_lost else row

    manifest = write_manifest(folder, "broken-manifest.csv", spoil)
    report = biometric.benchmark(manifest, end_to_end=True, by=["days", "session"], progress=False)
    trials, genuine, gaps = genuine_with_gaps(report)
    late = genuine[(gaps > 90) & (genuine.decision != "retry")]
    assert 0 < report.table(by="days").fnmr[1] == pytest.approx((late.decision == "reject").mean())
    sessions = report.table(by="session").set_index("value")
    strangers = trials[(trials.kind == "stranger") & (trials.probe_session == "v3")]
    assert sessions.fmr["v3"] == pytest.approx((strangers.decision == "accept").mean())
    assert sessions.fta["v2"] > sessions.fta["v1"]
    assert sessions.gfrr.min() < report.summary["results"][0]["gfrr"] < sessions.gfrr.max()


def test_days_count_from_the_nearest_enrolled_session(folder):
    report = biometric.benchmark(folder, "pcc-time", enrol=2, by="days", progress=False)
    assert [(row["value"], row["probes"]) for row in report.summary["by"]["days"]] == [("1 to 7", 16), ("91 to 180", 8)]


@pytest.mark.parametrize(
    ("column", "date", "message"),
    [
        ("level", "2026-01-09", "Its columns are: date, path, session, sound_booth, subject, vowel"),
        ("vowel", "2026-01-09", "files of S01/v1 differ in `vowel`"),
        ("days", "", "S01/v2 has no date"),
        ("days", "09/01/2026", "S01/v2 has the date `09/01/2026`"),
        ("days", "01/02/2026", "S01/v2 has the date `01/02/2026`"),  # It may be the first visit's day.
    ],
)
def test_a_column_that_cannot_serve_is_refused_before_reading(folder, monkeypatch, column, date, message):
    manifest = write_manifest(folder, "odd.csv", lambda row: row | {"date": date} if row["session"] == "v2" else row)
    monkeypatch.delattr("biometric.readers.datasets.read_parts")
    with pytest.raises(BiometricError, match=message):
        biometric.benchmark(manifest, by=column)


def test_a_date_is_read_only_if_it_means_one_day():
    for text in ("2026-03-14", "20260314", "14/03/2026", "3/14/2026", "14 March 2026", "46095"):
        assert day_of(text) == datetime.date(2026, 3, 14)
    for text in ("03/04/2026", "14/03/26", "260314", "202611", "2026", "2026-03", "2026-02-30", "once", ""):
        assert day_of(text) is None


def test_the_command_shows_the_table_and_plots_days(folder, run, tmp_path, monkeypatch):
    for slow in ("by_quality", "by_amount"):
        monkeypatch.setattr(f"biometric.evaluation.metrics.tradeoffs.{slow}", lambda *given: [])
    page = tmp_path / "study.html"
    answer = run("benchmark", folder, "--matcher", "pcc-time", "--by", "days", "--report", page, "--plots", "svg")
    assert "91 to 180  8" in answer.out and "<td>91 to 180</td>" in page.read_text("utf-8")
    assert "91 to 180" in (tmp_path / "study-plots" / "errors-and-scores-against-days.svg").read_text("utf-8")
