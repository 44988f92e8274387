"""A report as one HTML file that needs nothing else. Every text is escaped on its way in."""

import base64
import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from biometric.evaluation.reports import markup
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
_MOST_TICKS = 30


class Page:
    def __init__(self, title: str) -> None:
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
    def plots(self, description: str, columns: int = 2, height: float = 4) -> Iterator[Any]:
        """A row of axes to draw on."""
        with matplotlib.rc_context(_PLOT_STYLE):
            figure, image = Figure(figsize=(11, height), layout="constrained"), io.BytesIO()
            yield figure.subplots(1, columns, squeeze=False)[0]
            figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
        data = base64.b64encode(image.getvalue()).decode()
        self._parts.append(f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">')

    def save(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join(self._parts) + "\n</html>\n", encoding="utf-8")


def draw_matrix(axes: Any, values: Array, names: Sequence[str], colours: str, **labels: str) -> None:
    axes.figure.colorbar(axes.imshow(values, cmap=colours), ax=axes, shrink=0.8)
    if len(names) <= _MOST_TICKS:
        axes.set_xticks(range(len(names)), [name[:16] for name in names], rotation=90)
        axes.set_yticks(range(len(names)), [name[:16] for name in names])
    axes.set(**labels)
