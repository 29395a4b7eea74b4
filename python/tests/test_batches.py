"""Checks that share a call. e2e/backends/middleware.test.ts sends them to the real server."""

import asyncio
import json
import threading

import pytest
from stand_in import principal, reply, stand_in

from outpass_client import AsgiAuth, principal_of


def decide(token, *, is_alone):
    if token.startswith("unseen") and not is_alone:
        return {"status": 202, "body": None}
    return {"status": 200, "body": principal(user_id=token)}


def as_outpass(handler):
    if handler.checks is None:
        return reply(200, principal(user_id=handler.headers["token"]), "X-Outpass-Batch: 1\r\n")
    answers = [decide(check[3], is_alone=len(handler.checks) == 1) for check in handler.checks]
    return reply(200, {"answers": answers})


def for_batches(answer):
    return lambda handler: (as_outpass if handler.checks is None else answer)(handler)


class Api:
    def __init__(self, server, **options):
        async def app(scope, _receive, send):
            await send({"status": principal_of(scope).user_id})

        self.server = server
        self.app = AsgiAuth(app, **{"url": server.url, "timeout": 60, **options})

    async def ask(self, token):
        """Gives the caller's name, or the status of the refusal."""

        async def send(message):
            sent.append(message)

        sent, headers = [], [(b"token", token.encode("latin-1"))]
        await self.app(
            {"type": "http", "method": "GET", "path": "/", "headers": headers}, None, send
        )
        return sent[0]["status"]

    async def at_once(self, *tokens):
        return await asyncio.gather(*map(self.ask, tokens))

    async def start_batching(self):
        async with asyncio.timeout(60):
            while not any(self.server.batches):
                await self.ask("first")
        self.server.batches.clear()
        self.server.heard.clear()


def scenario(run, **options):
    async def main():
        api = Api(server, **options)
        await api.start_batching()
        await run(api, server)

    with stand_in(as_outpass) as server:
        asyncio.run(main())


def test_callers_who_share_a_batch_each_get_their_own_answer():
    async def run(api, server):
        tokens = [f'"é\\{number}' for number in range(70)] + ["unseen 1", "unseen 2"]
        assert await api.at_once(*tokens) == tokens
        assert (sorted(map(len, server.batches)), server.heard) == ([1, 1, 8, 64], [])

    scenario(run)


def test_large_checks_fill_several_batches_and_the_largest_go_by_themselves():
    async def run(api, server):
        tokens = ["a" * 25_000, *[str(number) * 20_000 for number in range(5)]]
        assert await api.at_once(*tokens) == tokens
        assert (sorted(map(len, server.batches)), len(server.heard)) == ([2, 3], 1)

    scenario(run)


def test_a_check_that_hangs_or_is_cancelled_holds_up_no_other():
    async def run(api, server):
        server.answer = lambda it: None if len(it.checks) == 1 else as_outpass(it)
        gone, slow, quick = [asyncio.create_task(api.ask(it)) for it in ["a", "unseen", "b"]]
        await asyncio.sleep(0)
        gone.cancel()
        assert (await quick, slow.done()) == ("b", False)
        assert await slow == 503
        assert (await api.at_once("c", "d"), server.heard) == (["c", "d"], [])

    scenario(run, timeout=2)


@pytest.mark.parametrize(
    ("answer", "outcomes", "singles"),
    [
        (lambda handler: handler.hang_up(), [503, 503], 0),
        (lambda _: reply(502, "<html>"), [503, 503], 0),
        (lambda _: reply(200, {"answers": [decide("a", is_alone=True)]}), [503, 503], 0),
        (lambda _: reply(200, {"answers": [1, 2]}), [503, 503], 0),
        (lambda _: reply(404, "<html>"), ["a", "b"], 2),
    ],
)
def test_a_batch_is_asked_again_only_if_it_was_turned_away(answer, outcomes, singles):
    async def run(api, server):
        server.answer = for_batches(answer)
        assert await api.at_once("a", "b") == outcomes
        assert (len(server.batches), len(server.heard)) == (1, singles)

    scenario(run)


def test_checks_go_one_by_one_once_a_proxy_has_begun_to_lose_batches():
    async def run(api, server):
        server.answer = for_batches(lambda handler: handler.hang_up())
        assert await api.at_once("a", "b") == [503, 503]
        for _ in range(5):
            assert await api.at_once("a", "b") == ["a", "b"]

    scenario(run)


def test_no_check_is_lost_to_a_proxy_that_has_no_way_for_batches():
    async def run(api):
        while not tried.is_set():
            assert await api.ask("a") == "a"
        assert [await api.ask(token) for token in "bcd"] == list("bcd")

    tried = threading.Event()
    with stand_in(for_batches(lambda _: tried.set() or reply(502, "<html>"))) as server:
        asyncio.run(run(Api(server)))
    assert server.batches == [[]]


def test_outpasss_own_head_is_read_as_any_other():
    def plain(handler):
        body = json.dumps({"answers": [decide(it[3], is_alone=True) for it in handler.checks]})
        head = f"content-type: application/json\r\ncontent-length: {len(body)}\r\ndate: now\r\n"
        return f"HTTP/1.1 200 OK\r\n{head}\r\n{body}".encode()

    async def run(api, server):
        server.answer = plain
        # The second is longer than one read.
        for tokens in [["a", "b"], ["c" * 980] * 64, ["d"]]:
            assert await api.at_once(*tokens) == tokens

    scenario(run)
