"""The page's routes, and the history behind its graphs.

Scoring a network takes time on the event loop. So all viewers share one result, and the dearer it was
the longer it is kept: watching takes at most a tenth of a core, and the history alone a fiftieth.
"""

import asyncio
import json
import secrets
import time
from collections import deque
from collections.abc import Callable
from functools import cache, partial
from importlib.resources import files

from aiohttp import web

from ran_emulator.ran.model_ran import Ran
from ran_emulator.web.page_data import headline, network_document, state_document

HISTORY_POINTS = 360
_HISTORY_STEP_S = 4.0
_FRESH_S = 0.5
_HISTORY_SHARE = 0.02
_VIEWING_SHARE = 0.1

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}

LastGameTime = Callable[[], float | None]  # Unix time


class LiveMap:
    """A RAN hears of commands, but not of games. So only leaders in this process can give `last_game_s`."""

    def __init__(self, ran: Ran, last_game_s: LastGameTime | None = None) -> None:
        self._ran = ran
        self._last_game_s = last_game_s
        self._made_s = 0.0
        self._run = secrets.token_hex(6)
        self._history: deque[dict[str, object]] = deque(maxlen=HISTORY_POINTS)
        self._state = ""
        self._stale_s = 0.0

    def routes(self) -> list[web.RouteDef]:
        network = cache(lambda: json.dumps({"run": self._run, **network_document(self._ran)}))
        routes = [
            _route("/network.json", "application/json", network),
            web.get("/state.json", self._answer_state),
        ]
        for file in (files(__package__) / "static").iterdir():
            if kind := _TYPES.get(file.name.rpartition(".")[2]):
                path = "/" + file.name.removesuffix("index.html")
                routes.append(_route(path, kind, partial(file.read_text, encoding="utf-8")))
        return routes

    async def _answer_state(self, _: web.Request) -> web.Response:
        text = self.state()
        age = {"Age": str(int(time.monotonic() - self._made_s))}
        return web.Response(text=text, content_type="application/json", headers=_HEADERS | age)

    def state(self) -> str:
        if time.monotonic() >= self._stale_s:
            began_s = time.thread_time()
            self._made_s = time.monotonic()
            played_s = self._last_game_s() if self._last_game_s else None
            document = state_document(self._ran) | {
                "made_s": self._made_s,
                "since_game_s": played_s and round(time.time() - played_s),
            }
            self._state = json.dumps({"run": self._run, "history": list(self._history), **document})
            self._stale_s = time.monotonic() + max(_FRESH_S, (time.thread_time() - began_s) / _VIEWING_SHARE)
        return self._state

    def record(self) -> None:
        self._history.append(headline(self._ran.truth(), self._ran.judge))

    async def keep_history(self) -> None:
        """Until cancelled."""
        while not self._ran.periods:  # noqa: ASYNC110 - before its first period a RAN has no real traffic
            await asyncio.sleep(0.1)
        while True:
            began_s = time.thread_time()
            self.record()
            await asyncio.sleep(max(_HISTORY_STEP_S, (time.thread_time() - began_s) / _HISTORY_SHARE))


def _route(path: str, content_type: str, text: Callable[[], str]) -> web.RouteDef:
    async def answer(_: web.Request) -> web.Response:
        return web.Response(text=text(), content_type=content_type, headers=_HEADERS)

    return web.get(path, answer)
