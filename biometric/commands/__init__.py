"""The command line: parse, call, print. Commands import what they need when they run, so that help is quick."""

import copy
import gc
import sys

import typer

from biometric.commands import (
    consent,
    decisions,
    enrolling,
    evaluation,
    inspection,
    keys,
    maintenance,
    people,
    quality,
    recording,
    reporting,
    scores,
    serving,
    simulation,
    sounds,
    station,
    studies,
    tokens,
)
from biometric.commands.execution import Command, command, tolerate_any_encoding
from biometric.commands.global_options import global_options
from biometric.commands.help_pages import GroupedCommands

_OBJECTS_BETWEEN_COLLECTIONS = 10_000

app = typer.Typer(
    cls=GroupedCommands,
    callback=global_options,
    help="Enrol, verify and identify people from their brain's response to sound. Start with `biometric demo`.",
    epilog="`biometric COMMAND --help` gives that command's examples and options.\n\n"
    "Exit status: 0 yes or done, 1 rejected or unknown, 2 error, 3 poor quality, 4 locked.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for function in (
    simulation.demo,
    simulation.simulate,
    inspection.inspect,
    quality.quality,
    sounds.stimuli,
    recording.average,
    recording.replay,
    people.init,
    enrolling.enroll,
    decisions.verify,
    decisions.identify,
    decisions.compare,
    people.subjects,
    people.confirm,
    people.delete,
    people.suspend,
    people.restore,
    people.unlock,
    people.export,
    consent.consent,
    consent.purge,
    people.calibrate,
    maintenance.configure,
    maintenance.log,
    reporting.report,
    maintenance.backup,
    maintenance.doctor,
    keys.keygen,
    keys.rekey,
    keys.recovery,
    keys.receipts,
    evaluation.benchmark,
    scores.scores,
    evaluation.check,
    serving.serve,
    station.station,
):
    app.command(function.__name__, cls=Command)(command(function))

for name, purpose, functions in (
    ("token", "Make, list and revoke the service's tokens.", (tokens.create, tokens.list_, tokens.revoke)),
    ("study", "Decode a condition from EEG.", (studies.init, studies.run)),
):
    app.add_typer(group := typer.Typer(help=purpose, no_args_is_help=True, rich_markup_mode=None), name=name)
    for member in functions:
        group.command(member.__name__.rstrip("_"), cls=Command)(command(member))


def main() -> None:
    tolerate_any_encoding()
    # Imports make tens of thousands of objects that live to the end. Searching them for garbage only wastes time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        _with_named_command(sys.argv[1:])(prog_name="biometric")
    finally:
        gc.freeze()  # Python skips frozen objects in its collections at exit.


def _with_named_command(arguments: list[str]) -> typer.Typer:
    """Typer builds the options of every command before it runs one, so it is given only the one that will run."""
    if not (named := [own for own in app.registered_commands if [own.name] == arguments[:1]]):
        return app
    narrowed = copy.copy(app)
    narrowed.registered_commands, narrowed.registered_groups = named, []
    return narrowed
