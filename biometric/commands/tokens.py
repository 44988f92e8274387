"""Commands on the HTTP service's tokens."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from biometric.commands.execution import Answer, Table
from biometric.commands.options import Access

if TYPE_CHECKING:
    from biometric.gallery.admin.tokens import Token
    from biometric.gallery.served import ServedGallery


def create(
    access: Access,
    role: Annotated[str, Option(help="verifier; technician, who may also enrol; or operator.", show_default=False)],
    name: Annotated[str, Option(help="A label, such as the computer that it is for.")] = "",
    expires_in: Annotated[
        float | None, Option(metavar="DAYS", help="End it after this many days. Without this, it never expires.")
    ] = None,
    require_challenge: Annotated[bool, Option("--require-challenge", help="Its claims must meet a challenge.")] = False,
) -> Answer:
    """Make a token. It is shown only this once."""
    with open_served(access) as gallery:
        made = gallery.create_token(role, name, expires_in_days=expires_in, require_challenge=require_challenge)
    until = f", valid until {made['expires']}" if made["expires"] else ""
    return Answer(made, [f"New {role} token, with id {made['id']}{until}. It will not be shown again:", made["token"]])


def list_(access: Access) -> Answer:
    """List the tokens, and when they expire."""
    with open_served(access) as gallery:
        found = gallery.tokens()
    rows = [(token["id"], _role(token), token["name"], token["created"], _expiry(token)) for token in found]
    table = Table(("Id", "Role", "Name", "Created", "Expires"), rows)
    return Answer({"tokens": found}, [table if found else "There are no tokens."])


def revoke(
    token_id: Annotated[str, Argument(metavar="ID", help="As `token list` shows it.", show_default=False)],
    access: Access,
) -> Answer:
    """End a token, also on a running server."""
    with open_served(access) as gallery:
        gallery.revoke_token(token_id)
    return Answer({"revoked": token_id}, [f"Revoked {token_id}."])


def _role(token: "Token") -> str:
    return f"{token['role']}, challenge required" if token["require_challenge"] else token["role"]


def _expiry(token: "Token") -> str:
    return f"{token['expires']} (expired)" if token["expired"] else token["expires"] or "never"


def open_served(access: Access) -> "ServedGallery":
    from biometric.gallery.served import ServedGallery

    return ServedGallery.open(**access.arguments())
