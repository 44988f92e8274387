"""How `--help` is laid out: the commands in groups, and each command's examples before its options."""

from collections.abc import Sequence
from typing import Any

from typer.core import TyperGroup

from biometric.commands.examples import EXAMPLES

GROUPS = {
    "Try it out": ("demo", "simulate"),
    "Record and check a session": ("quality", "inspect", "stimuli", "average", "replay"),
    "Enrol and recognise people": ("init", "enroll", "verify", "identify", "compare", "calibrate"),
    "Manage people": ("subjects", "confirm", "suspend", "restore", "unlock", "export", "delete", "consent", "purge"),
    "Look after a gallery": ("backup", "doctor", "log", "report", "configure"),
    "Keys and passphrases": ("keygen", "rekey", "recovery", "receipts"),
    "The HTTP service and its booths": ("serve", "token", "station"),
    "Research": ("benchmark", "scores", "check", "study"),
}


class GroupedCommands(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for title, names in GROUPS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), self.commands[name].help) for name in names])
                _write_commands(formatter, EXAMPLES[names[0]][:1], "Example: ")


def write_examples(command: str, formatter: Any) -> None:
    examples = EXAMPLES[command]
    with formatter.section("Examples" if len(examples) > 1 else "Example"):
        _write_commands(formatter, examples)


def _write_commands(formatter: Any, commands: Sequence[str], label: str = "") -> None:
    """Never wrapped, so that each can be copied."""
    for command in commands:
        formatter.write(f"{' ' * formatter.current_indent}{label}biometric {command}\n")
