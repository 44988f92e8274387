from xml.etree import ElementTree

import pytest

import biometric
from biometric import BiometricError
from biometric.evaluation.reports.page import Page

TRIALS = "probe_subject,enrolled_subject,score\n" + "".join(
    f"{a},{b},{(a == b) + place / 10}\n" for a in "ABC" for place, b in enumerate("ABC")
)


def test_each_plot_has_a_file_of_its_own_with_its_label_as_text(tmp_path):
    page = Page("Title", "svg", simulated=True)
    for title in ("first", "<second>"):
        with page.plots("../Rank-1 (%)", 1, 1) as (axes,):
            axes.set_title(title)
    _, *files = page.save(tmp_path / "page.html")
    assert files == [tmp_path / "page-plots" / name for name in ("rank-1.svg", "rank-1-2.svg")]
    assert {"<second>", "SIMULATED data"} <= set(ElementTree.parse(files[1]).getroot().itertext())


def test_scores_saves_the_same_plots_from_python_and_the_command(run, tmp_path):
    (table := tmp_path / "mine.csv").write_text(TRIALS)
    answer = run("scores", table, "--report", tmp_path / "a.html", "--plots", "pdf")
    assert f"plot(s) in {tmp_path / 'a-plots'}" in answer.out
    report = biometric.read_scores(table)
    report.save(tmp_path / "b.html", plots="pdf")
    one, other = ({path.name: path.read_bytes() for path in (tmp_path / f"{n}-plots").iterdir()} for n in "ab")
    assert one == other and one["score-distributions.pdf"].startswith(b"%PDF")
    with pytest.raises(BiometricError, match="no format for plots"):
        report.save(tmp_path / "c.html", plots="eps")


def test_the_report_of_a_gallery_saves_its_plots(run, db, key, tmp_path):
    run("report", "--db", db, "--key-file", key, "--html", tmp_path / "use.html", "--plots", "svg")
    assert [path.suffix for path in (tmp_path / "use-plots").iterdir()] == [".svg"]


@pytest.mark.parametrize("command", ["benchmark nowhere", "scores nowhere", "study run nowhere", "report"])
def test_mistakes_are_named_before_any_work(run, command):
    assert "--plots saves the plots of a page" in run(*command.split(), "--plots", "svg").err
    assert "svg, pdf" in run(*command.split(), "--plots", "eps").err
