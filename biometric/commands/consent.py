"""`consent` and `purge`."""

from typing import Annotated

from typer import Option

from biometric.commands.execution import Answer, Table
from biometric.commands.options import Access, Subject, Yes, ask_first
from biometric.commands.tokens import open_served


def consent(
    subject: Subject,
    access: Access,
    until: Annotated[
        str, Option(metavar="DATE", help="Its last day, as YYYY-MM-DD. A past one withdraws it.", show_default=False)
    ],
    form: Annotated[str | None, Option(metavar="TEXT", help="Which form was signed. Else the last one stays.")] = None,
) -> Answer:
    """Record a person's consent, or its withdrawal."""
    with access.open() as gallery:
        recorded = gallery.consent(subject, form=form, until=until)
    line = f"{subject}'s consent holds until the end of {recorded['until']}."
    if recorded["ended"]:
        line = (
            f"{subject}'s consent ended on {recorded['until']}. Claims are rejected, and `biometric purge` erases them."
        )
    return Answer({"subject": subject, "consent": recorded}, [line])


def purge(access: Access, yes: Yes = False) -> Answer:
    """Erase everyone whose consent has ended."""
    with open_served(access) as gallery:
        if not (ended := gallery.ended_consents()):
            return Answer({"purged": []}, ["Nobody's consent has ended."])
        table = Table(("Subject", "Consent ended"), list(ended.items()))
        ask_first(f"Erase {'this person' if len(ended) == 1 else f'these {len(ended)} people'} for good?", yes, table)
        purged = gallery.purge(subjects=list(ended))
    lines = [f"Erased {', '.join(purged) or 'nobody'}.", "Backups made before now still hold the data."]
    return Answer({"purged": purged}, lines)
