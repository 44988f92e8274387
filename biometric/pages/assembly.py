"""A page as one document, with its content security policy."""

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files
from importlib.resources.abc import Traversable

_SHARED = {"style": ("style.css",), "script": ("basics.js", "charts.js")}
_POLICY = "default-src 'none'; connect-src 'self'; img-src data:; base-uri 'none'"


def assemble(folder: Traversable, scripts: Sequence[str], styles: Sequence[str] = ()) -> tuple[str, str]:
    """The folder's page.html with its styles and scripts inside, and the policy that lets nothing else run or load.

    The shared styles and scripts come before the page's own.
    """
    page, policy = (folder / "page.html").read_text("utf-8"), _POLICY
    for tag, own in (("style", styles), ("script", scripts)):
        paths = [files("biometric.pages") / name for name in _SHARED[tag]] + [folder / name for name in own]
        text = "\n".join(path.read_text("utf-8") for path in paths)
        page = page.replace(f"<{tag}></{tag}>", f"<{tag}>{text}</{tag}>")
        policy += f"; {tag}-src 'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
    return page, policy + "; form-action 'none'; frame-ancestors 'none'"
