"""Commands on the HTTP service's tokens."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from biometric.commands.execution import Answer, Table
from biometric.commands.options import Access

if TYPE_CHECKING:
    from biometric.gallery.served import ServedGallery


def create(
    access: Access,
    role: Annotated[str, Option(help="verifier, which can only verify, or operator.", show_default=False)],
    name: Annotated[str, Option(help="A label, such as the computer that it is for.")] = "",
) -> Answer:
    """Make a token. It is shown only this once."""
    with open_served(access) as gallery:
        made = gallery.create_token(role, name)
    return Answer(made, [f"New {role} token, with id {made['id']}. It will not be shown again:", made["token"]])


def list_(access: Access) -> Answer:
    """List the tokens in force."""
    with open_served(access) as gallery:
        found = gallery.tokens()
    table = Table(("Id", "Role", "Name", "Created"), [[t[k] for k in ("id", "role", "name", "created")] for t in found])
    return Answer({"tokens": found}, [table if found else "There are no tokens."])


def revoke(
    token_id: Annotated[str, Argument(metavar="ID", help="As `token list` shows it.", show_default=False)],
    access: Access,
) -> Answer:
    """End a token, also on a running server."""
    with open_served(access) as gallery:
        gallery.revoke_token(token_id)
    return Answer({"revoked": token_id}, [f"Revoked {token_id}."])


def open_served(access: Access) -> "ServedGallery":
    from biometric.gallery.served import ServedGallery

    return ServedGallery.open(**access.arguments())
