"""`station`."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from biometric.commands.execution import Answer
from biometric.commands.options import Reading
from biometric.support.errors import BiometricError, require
from biometric.support.names import split

if TYPE_CHECKING:
    from biometric.station.booth import Booth

_STREAM = "lsl:"
_FOR_A_SERVER = ("python_multipart", "jwt", "prometheus_client")


@dataclass(frozen=True)
class Connection:
    server: Annotated[str | None, Option(metavar="URL", help="The gallery's server.")] = None
    token_file: Annotated[Path | None, Option(metavar="FILE", help="Holds a technician's or verifier's token.")] = None
    ca_file: Annotated[
        Path | None, Option(metavar="FILE", help="Trust this PEM certificate, in place of the system's.")
    ] = None


@dataclass(frozen=True)
class Wiring:
    source: Annotated[
        str | None, Option(help="lsl:NAME, or a folder of exports. Else the stream is chosen on the page.")
    ] = None
    pulses: Annotated[str | None, Option(metavar="CHANNEL", help="The stream's channel with the pulses.")] = None
    reference: Annotated[
        list[str] | None, Option(metavar="NAME", help="Subtract this channel, or several's mean. Repeatable.")
    ] = None
    delay: Annotated[float | None, Option(metavar="MS", help="From the pulse to the sound at the ear.")] = None


def station(
    connection: Connection,
    wiring: Wiring,
    reading: Reading,
    port: Annotated[int, Option(min=0, max=65535, help="Of the page, on 127.0.0.1. 0 takes any free one.")] = 8001,
    demo: Annotated[bool, Option("--demo", help="Use a simulated gallery, amplifier and listeners.")] = False,
) -> Answer:
    """Serve a booth's page, which plays, records, enrols and verifies."""
    require("serve" if demo else "station", "fastapi", "uvicorn", *(_FOR_A_SERVER if demo else ()))
    from biometric.service import server
    from biometric.station.app import make_app

    if demo and (connection, wiring, reading) != (Connection(), Wiring(), Reading()):
        raise BiometricError("The demo has its own server and amplifier.", "give it no option but --port.")
    with ExitStack() as stack:
        try:
            listener = stack.enter_context(server.listen("127.0.0.1", port, protected=False))
        except BiometricError as error:
            raise BiometricError(str(error), "close the station that runs already, or give another --port.") from None
        port = listener.getsockname()[1]
        url = f"http://127.0.0.1:{port}"
        if demo:
            from biometric.station.demo import DemoBooth, add_sitter_route, demo_client

            booth = DemoBooth(stack.enter_context(demo_client()))
            stack.enter_context(booth.running())
            booth.set_up()
            app = add_sitter_route(make_app(booth, port), booth)
            lines = [f"A booth with SIMULATED listeners. Open {url}", "The gallery has sim01 to sim24."]
            warnings = []
        else:
            real = _booth(connection, wiring, reading)
            stack.enter_context(real.running())
            real.check_sound_card()
            app, lines, warnings = make_app(real, port), [f"Open {url} on this computer."], _server_warnings(real)
        opened = stack.pop_all()

    def run() -> None:
        with opened:
            server.run(app, listener, None)

    return Answer({"url": url, "simulated": demo, "warnings": warnings}, [*lines, "Ctrl-C stops it."], then=run)


def _booth(connection: Connection, wiring: Wiring, reading: Reading) -> "Booth":
    from biometric.station.booth import Booth, Folder
    from biometric.station.client import Client, read_token
    from biometric.station.equipment import Equipment
    from biometric.station.recorder import Montage

    if connection.server is None or connection.token_file is None:
        raise BiometricError("The station needs a server and a token.", "give --server and --token-file, or --demo.")
    client = Client(connection.server, read_token(connection.token_file), connection.ca_file)
    source = wiring.source or _STREAM
    if not source.startswith(_STREAM):
        if not Path(source).is_dir():
            raise BiometricError(f"{source} is not a folder.", "give --source the folder for the exports, or lsl:NAME.")
        if wiring != Wiring(source):
            raise BiometricError("A folder's exports are averaged already.", "leave out the options for lsl:NAME.")
        return Booth(client, Folder(Path(source), reading.options()))
    if reading != Reading(rate=reading.rate, unit=reading.unit, channel=reading.channel):
        raise BiometricError(
            "Of the options for reading files, a stream takes only --channel, --rate and --unit.", "leave out the rest."
        )
    options = reading.options()
    require("station", "mne_lsl")
    from biometric.station.lsl_amplifier import LslAmplifier
    from biometric.station.sound_card import SoundCard

    montage = Montage(split(reading.channel), split(wiring.reference), wiring.delay, wiring.pulses)
    amplifier = LslAmplifier(options.rate_hz, options.unit)
    return Booth(client, Equipment(SoundCard(), amplifier, source.removeprefix(_STREAM) or None, montage))


def _server_warnings(booth: "Booth") -> list[str]:
    """A server that is not up yet may come. A wrong token or certificate will not mend itself."""
    from biometric.station.client import UnreachableError

    if isinstance(error := booth.server_error, UnreachableError):
        return [f"{error} The station keeps trying."]
    if error:
        raise error
    return []
