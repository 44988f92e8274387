import json
import re
from pathlib import Path

import matplotlib
import pytest

DOCS = Path(__file__).parents[2] / "docs"
NUMBER = r"-?\d+\.\d+"
matplotlib.use("agg")


def test_the_notebook_runs_and_prints_what_it_shows(capsys):
    names = {}
    for cell in json.loads((DOCS / "own-matcher.ipynb").read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
            printed, shown = capsys.readouterr().out, "".join("".join(out.get("text", "")) for out in cell["outputs"])
            assert re.sub(NUMBER, "", printed).split() == re.sub(NUMBER, "", shown).split()
            numbers = [list(map(float, re.findall(NUMBER, text))) for text in (printed, shown)]
            assert numbers[0] == pytest.approx(numbers[1], abs=0.03)
    assert [line.get_label() for line in names["axes"].lines] == ["ours", "pearson", "centred"]


def test_the_reference_examples_run():
    names = {}
    page = (DOCS / "python.md").read_text("utf-8")
    sections = page[page.index("## Data sets and benchmarks") : page.index("## Estimators")]
    for code in re.findall(r"```python\n(.*?)```", sections, re.DOTALL):
        exec(code, names)
    assert names["report"].table().matcher.tolist() == ["ours", "svm", "pearson"]
