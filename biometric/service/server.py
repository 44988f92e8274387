"""The listening socket, and uvicorn on it."""

import ipaddress
import os
import signal
import socket
import ssl
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import uvicorn
from fastapi import FastAPI

from biometric.service.deadlines import TimedConnection
from biometric.support.errors import BiometricError
from biometric.support.hints import option

Tls = tuple[Path, Path]
"""A certificate's file and its key's."""


def check_tls(certificate: Path | None, key: Path | None) -> Tls | None:
    if certificate is None and key is None:
        return None
    hint = (
        f"give {option('tls_cert')} and {option('tls_key')}, as PEM files that belong together, "
        "the key without a passphrase."
    )
    if certificate is None or key is None:
        raise BiometricError("TLS needs a certificate and its key.", hint)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except OSError as error:
        raise BiometricError(f"Cannot use {certificate} with {key}: {error.strerror}.", hint) from None
    return certificate, key


def check_proxies(behind_proxy: bool, addresses: Sequence[str]) -> list[str] | None:
    """The addresses whose `X-Forwarded-For` is believed. None leaves uvicorn's own choice, which is loopback."""
    hint = f"give the proxy's IP address, as in {option('behind_proxy', '10.0.0.5')}."
    if addresses and not behind_proxy:
        raise BiometricError(
            f"`serve` does not know what {addresses[0]} is for.", f"name a gallery with {option('db')}, or {hint}"
        )
    try:
        return [str(ipaddress.ip_address(address)) for address in addresses] or (None if behind_proxy else [])
    except ValueError as error:
        raise BiometricError(f"{error}.", hint) from None


def listen(host: str, port: int, protected: bool) -> socket.socket:
    """Beyond loopback only if `protected`, by TLS or a proxy."""
    try:
        family, *_, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
        if not protected and not ipaddress.ip_address(address[0]).is_loopback:
            raise BiometricError(
                f"On {host}, tokens and recordings would cross the network unencrypted.",
                f"give {option('tls_cert')} and {option('tls_key')}, "
                f"or {option('behind_proxy', True)} if a proxy in front adds TLS.",
            )
        listener = socket.create_server(address[:2], family=family)
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "no such address"
        raise BiometricError(
            f"Cannot listen on {host}, port {port}: {cause}.", f"check {option('host')} and {option('port')}."
        ) from None
    # Connections inherit this. Without it, each answer waits 40 ms between its head and its body.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def run(app: FastAPI, listener: socket.socket, tls: Tls | None, proxies: Sequence[str] | None = ()) -> None:
    """Until Ctrl-C or SIGTERM."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        _server(app, tls, proxies).run([listener])


@contextmanager
def in_background(app: FastAPI, listener: socket.socket, tls: Tls | None = None) -> Iterator[None]:
    """In a thread. The socket already listens, so a request may be sent at once."""
    server = _server(app, tls)
    thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join()


def _server(app: FastAPI, tls: Tls | None, proxies: Sequence[str] | None = ()) -> uvicorn.Server:
    """There is no access log, since paths hold people's names."""
    certificate, key = tls or (None, None)
    config = uvicorn.Config(
        app,
        ssl_certfile=certificate,
        ssl_keyfile=key,
        log_level="warning",
        access_log=False,
        server_header=False,
        lifespan="off",
        http=TimedConnection,
        ws="none",
        forwarded_allow_ips=None if proxies is None else list(proxies),
        timeout_graceful_shutdown=10,
    )
    return uvicorn.Server(config)
