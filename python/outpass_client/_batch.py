"""Checks that are asked in one turn of an event loop share a call to Outpass."""

import asyncio
import contextlib
import json
import time
from dataclasses import dataclass, field
from json.encoder import encode_basestring_ascii

from ._errors import OutpassError
from ._http import Decision, Headers, not_outpass
from ._pool import Pool

OFFER = (b"x-outpass-batch", b"1")
"""Sent with a check, it comes back from a server that takes batches."""

_MAX_CHECKS = 64
# Outpass takes 64 KiB, brackets and commas included.
_MAX_BATCH_BYTES = 63 * 1024
_MAX_CHECK_BYTES = 24 * 1024
_ASK_ALONE = 202
_TRIAL_EVERY_SECONDS = 10


@dataclass(slots=True)
class _Batch:
    checks: list[str] = field(default_factory=list)
    waiting: list[asyncio.Future[Decision | None]] = field(default_factory=list)
    size: int = 0

    def has_room_for(self, check: str) -> bool:
        return len(self.checks) < _MAX_CHECKS and self.size + len(check) <= _MAX_BATCH_BYTES


class Batcher:
    def __init__(self, pool: Pool, target: str, timeout: float) -> None:
        self.is_proved = False
        """Whether an empty batch has come back. A proxy may pass `/v1/verify` alone."""
        self._pool = pool
        self._head = pool.post_head(target)
        self._timeout = timeout
        self._next_trial = 0.0
        self._open: dict[asyncio.AbstractEventLoop, _Batch] = {}
        # A loop holds its tasks only weakly.
        self._tasks: set[asyncio.Task[None]] = set()

    def start_trial(self) -> None:
        if self.is_proved or time.monotonic() < self._next_trial:
            return
        self._next_trial = time.monotonic() + _TRIAL_EVERY_SECONDS
        task = asyncio.create_task(self._trial())
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def ask(self, method: str, target: bytes, headers: Headers) -> Decision | None:
        """Gives None if nothing was counted, and the check is to go to `/v1/verify`."""
        texts = [method, target.decode("latin-1")]
        for name, value in headers:
            texts += (name.decode("latin-1"), value.decode("latin-1"))
        check = f"[{','.join(map(encode_basestring_ascii, texts))}]"
        if len(check) > _MAX_CHECK_BYTES:
            return None
        deadline = time.monotonic() + self._timeout
        decision = await self._join(check)
        if decision and decision.status == _ASK_ALONE:
            alone = await self._post([check], deadline - time.monotonic())
            return alone[0] if alone else None
        return decision

    def _join(self, check: str) -> asyncio.Future[Decision | None]:
        loop = asyncio.get_running_loop()
        batch = self._open.get(loop)
        if not batch or not batch.has_room_for(check):
            batch = self._start_batch(loop)
        future: asyncio.Future[Decision | None] = loop.create_future()
        batch.checks.append(check)
        batch.waiting.append(future)
        batch.size += len(check)
        return future

    def _start_batch(self, loop: asyncio.AbstractEventLoop) -> _Batch:
        def finish(task: asyncio.Task[None]) -> None:
            self._tasks.discard(task)
            self._close(loop, batch)
            error = None if task.cancelled() else task.exception()
            for future in batch.waiting:
                if not future.done():
                    future.set_exception(
                        error or OutpassError("network", "The call was cancelled.")
                    )

        batch = self._open[loop] = _Batch()
        # Not `create_task`, whose factory may start a task at once, before any check has joined.
        task = asyncio.Task(self._send(loop, batch), loop=loop)
        self._tasks.add(task)
        task.add_done_callback(finish)
        return batch

    def _close(self, loop: asyncio.AbstractEventLoop, batch: _Batch) -> None:
        if self._open.get(loop) is batch:
            del self._open[loop]

    async def _send(self, loop: asyncio.AbstractEventLoop, batch: _Batch) -> None:
        self._close(loop, batch)
        try:
            decisions = await self._post(batch.checks, self._timeout)
        except OutpassError:
            # A proxy may have begun to drop batches alone. If not, the next check starts a trial.
            self.is_proved, self._next_trial = False, 0.0
            raise
        for index, future in enumerate(batch.waiting):
            # Its caller may have been cancelled.
            if not future.done():
                future.set_result(decisions[index] if decisions else None)

    async def _trial(self) -> None:
        with contextlib.suppress(OutpassError):
            self.is_proved = await self._post([], self._timeout) is not None

    async def _post(self, checks: list[str], seconds: float) -> list[Decision] | None:
        body = f'{{"checks":[{",".join(checks)}]}}'.encode()
        request = b"%b%d\r\n\r\n%b" % (self._head, len(body), body)
        answer = await self._pool.apost(request, seconds)
        decisions = _decisions_in(answer.body) if answer.status == 200 else None
        if decisions is not None and len(decisions) == len(checks):
            return decisions
        self.is_proved = False
        # Such as from a server of the first release, or a firewall that dislikes one of the checks.
        if 300 <= answer.status < 500:
            return None
        raise not_outpass(answer.status)


def _decisions_in(body: bytes) -> list[Decision] | None:
    try:
        answers = json.loads(body)["answers"]
        return [Decision(it["status"], it.get("headers", {}), it["body"]) for it in answers]
    except (ValueError, LookupError, TypeError, RecursionError):
        return None
