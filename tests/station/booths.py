"""A real server and a station in this process, with simulated devices between them."""

import time
from contextlib import contextmanager
from types import SimpleNamespace

import httpx

from biometric.gallery.served import ServedGallery
from biometric.service import app as service
from biometric.service import middleware, server, uploads
from biometric.station.app import make_app
from biometric.station.client import Client
from biometric.station.demo import DemoBooth, add_sitter_route


class Network:
    """Stands before the server. `is_down` refuses everything, and `answers_to_lose` loses answers to blocks."""

    def __init__(self, app):
        self.app, self.is_down, self.answers_to_lose, self.block_keys = app, False, 0, []

    async def __call__(self, scope, receive, send):
        is_block = scope["path"].endswith("/blocks")
        if is_block:
            self.block_keys.append(dict(scope["headers"])[b"idempotency-key"])
        if not self.is_down and not (is_block and self.answers_to_lose):
            return await self.app(scope, receive, send)
        if not self.is_down:
            self.answers_to_lose -= 1

            async def lose(message):
                pass

            await self.app(scope, receive, lose)
        await send({"type": "http.response.start", "status": 502})
        return await send({"type": "http.response.body"})


@contextmanager
def gallery_server(db, key, tls=None):
    with ServedGallery.open(db, key_file=key) as gallery, server.listen("127.0.0.1", 0, False) as listener:
        port = listener.getsockname()[1]
        tokens = {role: gallery.create_token(role)["token"] for role in ("technician", "verifier")}
        network = Network(service.make_app(gallery, uploads.Uploads(f"test-{port}"), middleware.Limits(64, 100_000)))
        url = f"{'https' if tls else 'http'}://127.0.0.1:{port}"
        with server.in_background(network, listener, tls):
            yield SimpleNamespace(
                gallery=gallery,
                url=url,
                tokens=tokens,
                network=network,
                client=lambda role="technician": Client(url, tokens[role]),
            )


class Desk:
    """Does over HTTP what the page does."""

    def __init__(self, booth, url, http):
        self.booth, self.url, self.http = booth, url, http

    def order(self, route, **values):
        answer = self.http.post(f"/api/{route}", json=values)
        assert answer.status_code == 200, answer.text

    def refusal(self, route, **values):
        answer = self.http.post(f"/api/{route}", json=values)
        assert answer.status_code == 400, answer.text
        return answer.json()["error"]

    def state(self):
        return self.http.get("/api/state").json()

    def until(self, condition):
        deadline = time.monotonic() + 60
        while not condition(state := self.state()):
            assert time.monotonic() < deadline, {key: state[key] for key in state if key != "trace"}
            time.sleep(0.05)
        return state

    def ended(self):
        return self.until(lambda state: state["visit"]["answer"])["visit"]


def click(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def double_click(page, name):
    page.get_by_role("button", name=name, exact=True).dblclick()


@contextmanager
def station(booth):
    with server.listen("127.0.0.1", 0, False) as listener, booth.running():
        port = listener.getsockname()[1]
        app, url = make_app(booth, port), f"http://127.0.0.1:{port}"
        if isinstance(booth, DemoBooth):
            add_sitter_route(app, booth)
        with server.in_background(app, listener), httpx.Client(base_url=url, trust_env=False, timeout=60) as http:
            yield Desk(booth, url, http)
