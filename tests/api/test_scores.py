import io
import re
from pathlib import Path

import pandas as pd
import pytest

from biometric import BiometricError, read_scores

# At a threshold of 0.6, one of three genuine trials fails and two of six impostors pass. C is taken for Å.
TABLE = """probe_subject,probe_session,enrolled_subject,score
Å,2,Å,0.9
Å,2,B,0.1
Å,2,C,0.2
B,2,Å,0.6
B,2,B,0.8
B,2,C,0.3
C,2,Å,0.7
C,2,B,-0.4
C,2,C,0.5
"""
KINDS = "kind,gallery,probe_subject,enrolled_subject,score\n"


@pytest.fixture
def write(tmp_path):
    def written(text, name="mine.csv", encoding="utf-8"):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return path

    return written


def frame():
    return pd.read_csv(io.StringIO(TABLE))


def figures(report):
    result = report.summary["results"][0]
    return pytest.approx([result[key] for key in ("eer", "fnmr_at_1pct_fmr", "correct", "probes")])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TABLE, "utf-8"),
        (TABLE.replace(",", ";").replace(".", ",").replace("\n", "\r\n"), "cp1252"),
        (TABLE.replace(",", "\t").replace("-", "−"), "utf-16"),
        ("My scores\n\n" + TABLE.replace("probe_subject", "Probe Subject"), "utf-8-sig"),
        (frame().to_csv(), "utf-8"),
        (TABLE.replace("Å", "A\u030a", 1), "utf-8"),
    ],
    ids=["plain", "european", "utf-16", "title", "index", "decomposed"],
)
def test_a_hand_worked_table_however_it_is_saved(write, text, encoding):
    report = read_scores(write(text, encoding=encoding))
    assert figures(report) == [1 / 3, 1 / 3, 2, 3]
    assert report.provenance["data_sha256"] == read_scores(frame().assign(matcher="mine")).provenance["data_sha256"]


def test_the_digest_follows_the_scores_and_not_their_order():
    tables = frame(), frame()[::-1], frame().replace(0.9, 0.91)
    same, reordered, changed = (read_scores(table).provenance["data_sha256"] for table in tables)
    assert same == reordered != changed


def test_distances():
    table = frame().assign(score=lambda table: 1 - table.score)
    assert figures(read_scores(table, distances=True)) == [1 / 3, 1 / 3, 2, 3]
    assert any("`distances=True`" in warning for warning in read_scores(table).warnings)


def test_an_incomplete_matrix_has_error_rates_but_no_ranks(tmp_path):
    report = read_scores(frame().query("score not in (0.6, 0.7)"))
    assert figures(report) == [0, 0, None, None]
    assert any("no ranks" in warning for warning in report.warnings)
    report.save(tmp_path / "r.html")
    assert "DET curves" in (tmp_path / "r.html").read_text("utf-8")


def test_three_columns_are_enough_and_pairs_of_people_may_then_repeat():
    report = read_scores(pd.concat([frame(), frame()]).drop(columns="probe_session"))
    assert figures(report) == [1 / 3, 1 / 3, None, None] and report.table().genuine_trials[0] == 6


def test_a_person_ranks_by_their_best_session_and_a_tie_counts_against():
    first, second = frame().assign(enrolled_session="a"), frame().assign(enrolled_session="b")
    assert read_scores(pd.concat([first, second.replace(0.5, 0.75)])).table().correct[0] == 3
    assert read_scores(pd.concat([first, second.replace(0.5, 0.7)])).table().correct[0] == 2


def test_strangers_are_the_impostors_where_there_are_any():
    table = frame().assign(kind=["genuine" if k % 4 == 0 else "impostor" for k in range(9)])
    table.loc[9] = ["D", 2, "B", 0.0, "stranger"]
    table.loc[10] = ["B", 2, "C", 0.1, "stranger"]
    report = read_scores(table)
    assert figures(report) == [0, 0, 2, 3] and figures(read_scores(report.scores())) == [0, 0, 2, 3]


def test_a_mark_that_may_separate_thousands_gives_a_warning(write):
    european = TABLE.replace(",", ";").replace(".", ",")
    grouped = re.sub(r"0,(\d)", r"\g<1>00", european).replace("900", "1,900")
    assert any("1,900 was read as a decimal" in warning for warning in read_scores(write(grouped)).warnings)
    assert not any("decimal" in warning for warning in read_scores(write(european)).warnings)


def test_names_that_may_be_one_person_give_a_warning(write):
    report = read_scores(write(TABLE.replace("B", "07") + "7,3,07,0.9\n"))
    assert any("07 and 7 count as two" in warning for warning in report.warnings)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TABLE.replace("0.2", "NaN"), "line 4: the score is NaN"),
        (TABLE.replace("0.2", "-inf"), "line 4: the score is NaN or infinite"),
        (TABLE.replace("0.2", ""), "line 4: score is empty"),
        (TABLE.replace("0.2", "n/a"), "line 4: the score is not a number"),
        (TABLE.replace("0.2", "0,2"), "line 4: it has 5 values under 4"),
        (TABLE.replace("0.2", '"1,200"'), "line 4: some scores have a comma"),
        (TABLE + "\nB,2,C,0.3\n", "line 12: this trial is also at .*line 7, with the same score"),
        (TABLE + "B,2,C,0.4\n", "line 11: .* another score"),
        (TABLE.replace("score", "value"), "no column called score"),
        (TABLE.replace("probe_session", "Score"), "two columns called score"),
        (TABLE.partition("\n")[2], "no row of captions"),
        (TABLE.partition("\n")[0], "holds no trials"),
        (TABLE.replace("C,2,C,0.5\n", ""), "genuine ones for 2 people"),
        (KINDS + "genuine,1,A,A,1\n", "all genuine"),
        (KINDS + "genuine,1,A,B,1\n", "line 2: the kind is genuine, but the two subjects differ"),
        (KINDS + "stranger,1,A,A,1\n", "line 2: the kind is stranger, but the two subjects are the same"),
        (KINDS + "maybe,1,A,B,1\n", "line 2: the kind of trial is unknown"),
        (KINDS + "genuine,1,A,A,1\nstranger,1,A,B,0\n", "line 3: .* enrolled in the same gallery"),
        ("probe_subject,probe_session,enrolled_subject,enrolled_session,score\nA,1,A,1,1\n", "line 2: .* itself"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_bad_tables_are_refused(write, text, cause):
    with pytest.raises(BiometricError, match=f"mine.csv.*{cause}") as caught:
        read_scores(write(text))
    assert caught.value.hint


def test_bad_arguments_are_refused(write):
    path = write(TABLE)
    for trials, cause in (
        (frame().replace(0.2, float("nan")), "row 2: score is empty"),
        ([path, path], "given 2 times"),
        ([], "No table"),
        (frame().to_numpy(), "from a ndarray"),
    ):
        with pytest.raises(BiometricError, match=cause):
            read_scores(trials)


def test_files_of_one_name_stay_two_matchers(write):
    paths = [write(TABLE, f"{folder}/scores.csv") for folder in "ab"]
    assert read_scores(paths).table().matcher.tolist() == list(map(str, paths))


def test_the_command_compares_two_files(run, write, tmp_path):
    files = write(TABLE), write(TABLE.replace("0.5", "0.75"), "better.csv")
    data = run("scores", *files, "--compare", "mine", "better", "--report", tmp_path / "r.html", "--json").data
    assert [row["difference"] for row in data["comparison"]["rates"]] == pytest.approx([1 / 3, 1 / 3, -1 / 3])
    assert any("only 3 people" in warning for warning in data["warnings"])
    assert "mine minus better" in (tmp_path / "r.html").read_text("utf-8")
    refused = run("scores", *files, "--compare", "mine", "yours")
    assert refused.status == 2 and "choose from mine, better" in refused.err


def test_the_documented_table_gives_the_documented_output(run, write):
    page = (Path(__file__).parents[2] / "docs/benchmark.md").read_text("utf-8")
    table, output = re.search(r"```csv\n(.*?)```.*?\$ biometric scores mine.csv\n(.*?)```", page, re.DOTALL).groups()
    result = run("scores", write(table))
    assert result.out + result.err == output
