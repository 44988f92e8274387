"""A report as one HTML file that needs nothing else. Every text is escaped on its way in."""

import base64
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from biometric.evaluation.reports import markup
from biometric.support.errors import check_choice
from biometric.values.session import Array

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 68rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #d5dae1 }
img { max-width: 100% }
.wide { overflow-x: auto }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; margin: 1rem 0 }
th, td { padding: .25rem .7rem; text-align: left; border-bottom: 1px solid #e4e8ee; white-space: nowrap }
.warning { background: #fff4d6; border-left: 4px solid #d99a00; padding: .5rem 1rem }
"""
_PLOT_STYLE: Any = {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False, "font.size": 9}
_PLOT_STYLE |= {"svg.fonttype": "none", "pdf.fonttype": 42, "svg.hashsalt": "biometric"}
"""Text stays editable in both formats, and an SVG's identifiers are the same in every run."""
_UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_MOST_TICKS = 30


def check_plot_format(plots: str) -> None:
    check_choice("format for plots", plots, _UNDATED)


class Page:
    def __init__(self, title: str, plots: str | None = None, simulated: bool = False) -> None:
        """With `plots`, which is svg or pdf, `save` also writes each row of plots as a file of that format."""
        if plots is not None:
            check_plot_format(plots)
        self._format, self._label = plots, "SIMULATED data" if simulated else ""
        self._files: dict[str, bytes] = {}
        self._uses: Counter[str] = Counter()
        self._parts = [
            '<!doctype html><html lang="en"><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(title)}</title><style>{_STYLE}</style><h1>{escape(title)}</h1>",
        ]

    def section(self, title: str, text: str) -> None:
        self._parts.append(f"<h2>{escape(title)}</h2>")
        self.text(text)

    def text(self, text: str, warning: bool = False) -> None:
        self._parts.append(markup.paragraph(text, warning))

    def table(self, captions: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self._parts.append(markup.table(captions, rows))

    @contextmanager
    def plots(self, description: str, columns: int = 2, height: float = 4, label: str = "") -> Iterator[Any]:
        """A row of axes to draw on. `label` says what the data are not, since a plot may be shown without its page."""
        with matplotlib.rc_context(_PLOT_STYLE):
            figure, image = Figure(figsize=(11, height), layout="constrained"), io.BytesIO()
            yield figure.subplots(1, columns, squeeze=False)[0]
            if label := self._label or label:
                figure.suptitle(label, x=0.005, ha="left", size="small", color="#8a6200")
            figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
            if self._format:
                self._keep(figure, description, self._format)
        data = base64.b64encode(image.getvalue()).decode()
        self._parts.append(f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">')

    def save(self, path: Path) -> list[Path]:
        """The files written: the page, then any plots, which for `report.html` are in the folder `report-plots`."""
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join(self._parts) + "\n</html>\n", encoding="utf-8")
        folder = path.with_name(f"{path.stem}-plots")
        for name, content in self._files.items():
            folder.mkdir(exist_ok=True)
            (folder / name).write_bytes(content)
        return [path, *(folder / name for name in self._files)]

    def _keep(self, figure: Figure, description: str, suffix: str) -> None:
        stem, file = "-".join(re.findall(r"[a-z0-9]+", description.lower())), io.BytesIO()
        self._uses[stem] += 1
        number = f"-{self._uses[stem]}" if self._uses[stem] > 1 else ""
        figure.savefig(file, format=suffix, dpi=300, metadata=_UNDATED[suffix])
        self._files[f"{stem}{number}.{suffix}"] = file.getvalue()


def draw_matrix(axes: Any, values: Array, names: Sequence[str], colours: str, **labels: str) -> None:
    axes.figure.colorbar(axes.imshow(values, cmap=colours), ax=axes, shrink=0.8)
    if len(names) <= _MOST_TICKS:
        axes.set_xticks(range(len(names)), [name[:16] for name in names], rotation=90)
        axes.set_yticks(range(len(names)), [name[:16] for name in names])
    axes.set(**labels)
