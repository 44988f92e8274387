"""Pieces of HTML, with every text escaped."""

from collections.abc import Iterable, Sequence
from html import escape


def paragraph(text: str, warning: bool = False) -> str:
    return ("<p class=warning>" if warning else "<p>") + f"{escape(text)}</p>"


def table(captions: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    head = "".join(f"<th>{escape(caption)}</th>" for caption in captions)
    body = "".join("<tr>" + "".join(f"<td>{escape(str(cell))}</td>" for cell in row) + "</tr>" for row in rows)
    # These two classes keep a notebook from reading dollar signs as a formula.
    return f'<div class="wide tex2jax_ignore mathjax_ignore"><table><tr>{head}</tr>{body}</table></div>'
