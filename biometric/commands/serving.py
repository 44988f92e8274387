"""`serve`."""

import tempfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from biometric.commands.execution import Answer
from biometric.commands.options import Access
from biometric.commands.tokens import open_served
from biometric.support.errors import require


@dataclass(frozen=True)
class Listening:
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any free one.")] = 8000
    host: Annotated[str, Option(help="Any but loopback needs TLS or --behind-proxy.")] = "127.0.0.1"
    tls_cert: Annotated[Path | None, Option(metavar="FILE", help="A PEM certificate.")] = None
    tls_key: Annotated[Path | None, Option(metavar="FILE", help="Its private key.")] = None
    behind_proxy: Annotated[
        bool, Option("--behind-proxy", help="A proxy in front adds TLS. Its ADDRESS may follow.")
    ] = False
    # An argument, since an option's value cannot be optional.
    proxies: Annotated[
        list[str] | None,
        Argument(
            metavar="[ADDRESS]...",
            help="After --behind-proxy: the proxy's IP address. Else loopback.",
            show_default=False,
        ),
    ] = None


def serve(
    access: Access,
    where: Listening,
    max_upload: Annotated[int, Option(min=1, max=256, metavar="MIB", help="The largest request.")] = 64,
    rate_limit: Annotated[int, Option(min=1, metavar="N", help="Requests a minute, for each token.")] = 1200,
    demo: Annotated[bool, Option("--demo", help="Serve a temporary, simulated gallery instead.")] = False,
) -> Answer:
    """Serve a gallery over HTTP, with an operator's console."""
    require("serve", "fastapi", "uvicorn", "python_multipart", "jwt", "prometheus_client")
    from biometric.gallery.admin.tokens import OPERATOR
    from biometric.service import app, middleware, server, uploads
    from biometric.service import demo as simulated

    with ExitStack() as stack:
        tls = server.check_tls(where.tls_cert, where.tls_key)
        proxies = server.check_proxies(where.behind_proxy, where.proxies or ())
        listener = stack.enter_context(server.listen(where.host, where.port, bool(tls) or where.behind_proxy))
        host, port = listener.getsockname()[:2]
        url = f"{'https' if tls else 'http'}://{f'[{host}]' if ':' in host else host}:{port}"
        data: dict[str, Any] = {"url": url, "simulated": demo}
        if demo:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="biometric-demo-")))
            gallery = stack.enter_context(simulated.create(folder))
            data |= {"token": gallery.create_token(OPERATOR, "demo")["token"], "samples": str(folder / "samples")}
            lines = [f"Serving SIMULATED listeners. Open {url}/#token={data['token']}"]
            lines += [f"Sample probes are on that page, and in {data['samples']}."]
        else:
            gallery = stack.enter_context(open_served(access))
            lines = [f"Serving {access.path} at {url}"]
            if all(token["expired"] for token in gallery.tokens()):
                data["warnings"] = ["Nobody can sign in yet. Run `biometric token create --role operator`."]
        served = app.make_app(
            gallery, uploads.Uploads(f"{host}-{port}"), middleware.Limits(max_upload, rate_limit), demo
        )
        stack.callback(served.state.attempts.close)
        stack.callback(served.state.enrolments.close)
        opened = stack.pop_all()

    def run() -> None:
        with opened:
            server.run(served, listener, tls, proxies)

    return Answer(data, [*lines, "Ctrl-C stops it."], then=run)
