"""The socket that keeps one page up to date.

The page asks, and gets the parts of the state that have changed. Nothing is queued for it, so a slow page only sees
fewer frames, and the live loop never knows of it.
"""

import asyncio
import json
import time
from contextlib import suppress
from typing import Any

from aiohttp import WSMsgType, web

from edge_emg.errors import EdgeEmgError
from edge_emg.web.request_fields import RequestFields
from edge_emg.web.signal_view import ScopeCursor
from edge_emg.web.station import Station

_PAUSE_S = 0.02  # however fast a page asks


async def keep_up(socket: web.WebSocketResponse, station: Station) -> None:
    cursor, known = ScopeCursor(), dict[str, Any]()
    try:
        with suppress(ConnectionError, EdgeEmgError):
            async for message in socket:
                if message.type != WSMsgType.TEXT:
                    break
                asked = RequestFields(message.data.encode())
                if asked.flag("hidden"):
                    station.asked_s.pop(socket, None)
                    continue
                station.asked_s[socket] = time.monotonic()
                state = station.state()
                news = {key: part for key, part in state.items() if key not in known or part != known[key]}
                if (view := asked.text("scope")) and (live := station.live):
                    news["columns"] = cursor.columns(live.view.traces(), raw=view == "raw")
                known = state
                await socket.send_str(json.dumps(news))
                await asyncio.sleep(_PAUSE_S)
    finally:
        station.asked_s.pop(socket, None)
