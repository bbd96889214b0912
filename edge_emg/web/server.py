"""The HTTP server: the page's own files, its actions, its socket, and what it shows from the folder."""

import asyncio
import logging
import secrets
import socket
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from aiohttp import WSCloseCode, web
from aiohttp.http import HttpProcessingError

from edge_emg.errors import EdgeEmgError
from edge_emg.web import access, pictures
from edge_emg.web.actions import ACTIONS, perform
from edge_emg.web.page_socket import keep_up
from edge_emg.web.request_fields import RequestFields, checked_name
from edge_emg.web.station import Station

_STATIC = Path(__file__).with_name("static")
_MOST_PAGES, _MOST_ACTION_BYTES = 16, 20_000
# Not from `mimetypes`: Windows' registry may call a script plain text.
_PAGE_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_FOLDER_TYPES = {
    "models": {".html": "text/html", ".onnx": "application/octet-stream"},
    "pictures": {".png": "image/png", ".jpg": "image/jpeg", ".gif": "image/gif", ".webp": "image/webp"},
}
# A request that is malformed or broken off is no failure of ours.
_CLIENTS_FAULTS = (HttpProcessingError, ConnectionError, web.RequestPayloadError)
_LOG = logging.getLogger(__name__)
_LOG.addFilter(lambda record: not isinstance(record.exc_info and record.exc_info[1], _CLIENTS_FAULTS))


class PageServer:
    """It listens from the moment that it is made, at `link`, and answers while `serve` runs. Port 0 is any free one.

    >>> server = PageServer(Station(Path("emg")))
    >>> server.link
    'http://127.0.0.1:.../?token=...'
    >>> server.stop()
    >>> asyncio.run(server.serve())
    """

    def __init__(self, station: Station, host: str = "127.0.0.1", port: int = 0) -> None:
        self._station, self._host, self._token = station, host, secrets.token_hex(16)
        try:
            self._listener = socket.create_server(
                (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            )
        except (OSError, TypeError) as error:
            raise EdgeEmgError(
                f"cannot listen on {host}, port {port}: {error}. "
                "Give --listen a free port, and an address of this computer."
            ) from error
        name = socket.gethostname() if access.is_everywhere(host) else f"[{host}]" if ":" in host else host
        self.link = f"http://{name}:{self._listener.getsockname()[1]}/?token={self._token}"
        self._sockets: set[web.WebSocketResponse] = set()
        self._one_at_a_time = asyncio.Lock()
        self._stopping = False

    def stop(self) -> None:
        """From any thread."""
        self._stopping = True

    async def serve(self) -> None:
        """Until stopped or cancelled. The station is then closed."""
        app = web.Application(middlewares=[access.access_check(self._token, self._host)])
        app.on_response_prepare.append(access.add_headers)
        app.add_routes(
            [
                web.get("/", self._page),
                web.get("/{token}/static/{name}", self._page_file),
                web.get("/{token}/socket", self._socket),
                web.post("/{token}/actions/{name}", self._action),
                web.post("/{token}/pictures", self._new_picture),
                web.get("/{token}/{kind:models|pictures}/{name}", self._folder_file),
            ]
        )
        runner = web.AppRunner(app, logger=_LOG, access_log=None, shutdown_timeout=1)  # that would hold the token
        await runner.setup()
        try:
            await web.SockSite(runner, self._listener).start()
            while not self._stopping:
                await asyncio.sleep(0.2)
        finally:
            self._station.close()
            await asyncio.gather(*(page.close(code=WSCloseCode.GOING_AWAY, drain=False) for page in self._sockets))
            await runner.cleanup()

    async def _page(self, request: web.Request) -> web.Response:
        page = (_STATIC / "index.html").read_text("utf-8").replace("{token}", self._token)
        return web.Response(text=page, content_type="text/html")

    async def _page_file(self, request: web.Request) -> web.Response:
        for path in _STATIC.iterdir():
            if path.name == request.match_info["name"] and path.suffix in _PAGE_TYPES:
                return web.Response(body=path.read_bytes(), content_type=_PAGE_TYPES[path.suffix], charset="utf-8")
        raise web.HTTPNotFound()

    async def _folder_file(self, request: web.Request) -> web.Response:
        kind, name = request.match_info["kind"], request.match_info["name"]
        with suppress(EdgeEmgError, KeyError, OSError):
            path, content_type = self._station.folder.path(kind, name), _FOLDER_TYPES[kind][Path(name).suffix]
            if path.is_file():
                body = await asyncio.to_thread(path.read_bytes)
                headers = {"Content-Security-Policy": access.FILE_POLICY}
                return web.Response(body=body, content_type=content_type, headers=headers)
        raise web.HTTPNotFound()

    async def _socket(self, request: web.Request) -> web.WebSocketResponse:
        if len(self._sockets) >= _MOST_PAGES:
            raise web.HTTPServiceUnavailable(text=f"{_MOST_PAGES} pages are open already. Close one.")
        page = web.WebSocketResponse(timeout=1, heartbeat=30, compress=False, max_msg_size=1000)
        await page.prepare(request)
        self._sockets.add(page)
        try:
            await self._done(self._station.refresh)
            await keep_up(page, self._station)
        finally:
            self._sockets.discard(page)
        return page

    async def _action(self, request: web.Request) -> web.Response:
        if (name := request.match_info["name"]) not in ACTIONS:
            raise web.HTTPNotFound()
        body = await _body(request, _MOST_ACTION_BYTES, "That request is too long.")
        return await self._done(lambda: perform(self._station, name, RequestFields(body)))

    async def _new_picture(self, request: web.Request) -> web.Response:
        most = pictures.MOST_PICTURE_BYTES
        body = await _body(request, most, f"That picture is over {most // 10**6} MB. Choose a smaller one.")

        def add() -> None:
            pictures.add_picture(self._station.folder, checked_name(request.query.get("label")), body)
            self._station.refresh()

        return await self._done(add)

    async def _done(self, work: Callable[[], Any]) -> web.Response:
        """In a thread, so that the other pages are served meanwhile."""
        try:
            async with self._one_at_a_time:
                await asyncio.to_thread(work)
        except (EdgeEmgError, OSError) as error:
            return web.Response(status=400, body=str(error).encode(errors="replace"), content_type="text/plain")
        return web.Response(status=204)


async def _body(request: web.Request, most_bytes: int, refusal: str) -> bytes:
    try:
        return await request.clone(client_max_size=most_bytes + 1).read()
    except web.HTTPRequestEntityTooLarge:
        raise web.HTTPRequestEntityTooLarge(most_bytes, 0, text=refusal) from None
