"""How objects show themselves in a notebook."""

from collections.abc import Mapping
from html import escape
from typing import ClassVar

_MOST_ITEMS = 5


def html_table(title: str, rows: Mapping[str, object]) -> str:
    """A titled table with a line for each name and its value. All text is escaped."""
    cells = "".join(
        f'<tr><th style="text-align:left">{escape(name)}</th><td style="text-align:left">{escape(str(value))}</td></tr>'
        for name, value in rows.items()
    )
    # The classes keep MathJax from reading a user's dollar signs as a formula.
    return f'<table class="tex2jax_ignore mathjax_ignore"><caption>{escape(title)}</caption>{cells}</table>'


class Shown:
    """Gives a result a one-line repr and a table in a notebook. Both leave out what is None or empty."""

    _brief: ClassVar[tuple[str, ...]]
    """The attributes in both."""
    _detail: ClassVar[tuple[str, ...]] = ()
    """Those that only the table has."""
    _counted: ClassVar[tuple[str, ...]] = ()
    """Those that are shown by their length."""

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={_text(value, quoted=True)}" for name, value in self._values(self._brief).items())
        return f"<{type(self).__name__} {shown}>"

    def _repr_html_(self) -> str:
        values = self._values(self._brief + self._detail)
        return html_table(type(self).__name__, {name: _text(value, quoted=False) for name, value in values.items()})

    def _values(self, names: tuple[str, ...]) -> dict[str, object]:
        values = {name: len(getattr(self, name)) if name in self._counted else getattr(self, name) for name in names}
        return {name: value for name, value in values.items() if value is not None and not _is_empty(value)}


def _is_empty(value: object) -> bool:
    return isinstance(value, tuple | dict) and not value


def _text(value: object, quoted: bool) -> str:
    if isinstance(value, float):
        return f"{value:.4g}"
    if isinstance(value, dict):
        return ", ".join(f"{name} {_text(item, quoted)}" for name, item in value.items())
    if isinstance(value, tuple):
        items = [_text(item, quoted) for item in value[:_MOST_ITEMS]]
        if len(value) > _MOST_ITEMS:
            items.append(f"and {len(value) - _MOST_ITEMS} more")
        return f"[{', '.join(items)}]" if quoted else "; ".join(items)
    # A correction has its own sentence.
    return repr(value) if quoted else str(getattr(value, "text", value))
