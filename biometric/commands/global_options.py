"""`--version` and `--completion`, which take the place of a command."""

from enum import StrEnum
from typing import Annotated

import typer

# Typer's own --install-completion is not offered, since it sets PowerShell's execution policy to Unrestricted.
from typer.completion import completion_init, get_completion_script  # type: ignore[attr-defined]

completion_init()


class Shell(StrEnum):
    bash = "bash"
    zsh = "zsh"
    fish = "fish"
    powershell = "powershell"


def _show_version(ctx: typer.Context, asked: bool) -> None:
    if asked and not ctx.resilient_parsing:
        from biometric.support.installation import version

        print(f"biometric {version()}")
        raise typer.Exit


def _show_completion(ctx: typer.Context, shell: Shell | None) -> None:
    if shell and not ctx.resilient_parsing:
        print(get_completion_script(prog_name="biometric", complete_var="_BIOMETRIC_COMPLETE", shell=shell))
        raise typer.Exit


def global_options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
    completion: Annotated[
        Shell | None,
        typer.Option(
            metavar="SHELL",
            callback=_show_completion,
            help="Print the script for Tab completion in bash, zsh, fish or powershell.",
        ),
    ] = None,
) -> None:
    """The options' callbacks do the work, before Typer asks for a command."""
