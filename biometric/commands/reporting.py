"""`report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from biometric.commands.execution import ERROR, Answer, Table
from biometric.commands.options import Access, Dates, Plots, Report, check_report, describe_report
from biometric.commands.tokens import open_served
from biometric.support.days import Period


def report(
    access: Access,
    dates: Dates,
    html: Report = None,
    plots: Plots = None,
    with_archive: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Also count this archive of the log. Repeat it for several.")
    ] = None,
) -> Answer:
    """Count enrolments, attempts and failures, for each token."""
    from biometric.gallery import usage_tables
    from biometric.gallery.usage import summarise

    period = Period.of(dates.since, dates.until)
    check_report(html, plots, "--html")
    with open_served(access) as gallery:
        usage = summarise(gallery.log(archives=with_archive or ()), gallery.tokens(), period)
    lines: list[str | Table] = [f"{usage.title}."]
    for table in (usage_tables.enrolments(usage), usage_tables.attempts(usage), usage_tables.causes(usage)):
        if table.rows:
            lines += ["", Table(*table)]
    lines += ["", *usage_tables.other_events(usage)]
    if not usage.by_token:
        lines.append("The log has nothing to count in this period.")
    if not usage.problems:
        lines.append("The log's chain is intact.")
    if html:
        from biometric.evaluation.reports import usage_page

        lines.append(describe_report(usage_page.write(usage, html, plots)))
    return Answer(usage.to_json(), lines, ERROR if usage.problems else 0)
