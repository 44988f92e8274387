"""The booth's one page, from the files in page/."""

from importlib.resources import files

from biometric.pages.assembly import assemble


def render() -> tuple[str, str]:
    """The page, and its content security policy."""
    scripts = ("link.js", "draw.js", "poll.js", "controls.js")
    page, policy = assemble(files("biometric.station") / "page", scripts, ("style.css",))
    # A worker keeps the time for the heartbeat, because a hidden tab's own timers may fire only once a minute.
    return page, policy + "; worker-src blob:"
