"""The small API that `bench/run apis` measures.

fastapi_api.py Caller|request PORT [URL OF OUTPASS | --bare URL]
"""

import asyncio
import sys
from urllib.parse import urlsplit

import uvicorn
from fastapi import FastAPI, Request
from starlette.types import ASGIApp, Receive, Scope, Send

from outpass_client import AsgiAuth, principal_of
from outpass_client.fastapi import Caller

PATH = "/api/tasks/{task}/events"
app = FastAPI()

way, port, *guard = sys.argv[1:]


async def for_anyone(task: str):
    return {"caller": "anyone", "events": []}


async def with_caller(task: str, caller: Caller):
    return {"caller": caller.credential_id, "events": []}


async def with_request(task: str, request: Request):
    return {"caller": principal_of(request).credential_id, "events": []}


class BareCall:
    """Checks nothing, and costs one round trip."""

    def __init__(self, app: ASGIApp, url: str) -> None:
        self.app, self.url = app, urlsplit(url)
        self.request = f"GET {self.url.path} HTTP/1.1\r\nHost: {self.url.netloc}\r\n\r\n".encode()
        self.idle: list[tuple[asyncio.StreamReader, asyncio.StreamWriter]] = []

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if not self.idle:
            self.idle.append(await asyncio.open_connection(self.url.hostname, self.url.port))
        reader, writer = self.idle.pop()
        writer.write(self.request)
        await reader.readuntil(b"\r\n\r\n")
        self.idle.append((reader, writer))
        await self.app(scope, receive, send)


if guard[:1] == ["--bare"]:
    app.add_middleware(BareCall, url=guard[1])
    app.get(PATH)(for_anyone)
elif guard:
    app.add_middleware(AsgiAuth, url=guard[0])
    app.get(PATH)(with_caller if way == "Caller" else with_request)
else:
    app.get(PATH)(for_anyone)

uvicorn.run(app, port=int(port), loop="uvloop", http="httptools", log_level="warning")
