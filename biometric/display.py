"""How objects show themselves in a notebook."""

from collections.abc import Mapping
from html import escape


def html_table(title: str, rows: Mapping[str, object]) -> str:
    """A titled table with a line for each name and its value. All text is escaped."""
    cells = "".join(
        f'<tr><th style="text-align:left">{escape(name)}</th><td style="text-align:left">{escape(str(value))}</td></tr>'
        for name, value in rows.items()
    )
    # The classes keep MathJax from reading a user's dollar signs as a formula.
    return f'<table class="tex2jax_ignore mathjax_ignore"><caption>{escape(title)}</caption>{cells}</table>'
