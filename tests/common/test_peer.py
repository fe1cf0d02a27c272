import asyncio
import socket
from contextlib import AsyncExitStack

import pytest

from gateway.common.errors import GatewayError, Unavailable
from gateway.common.peer import Peer, RemoteFault
from gateway.store import StoreDamaged


class Echo:
    async def say(self, words, *, times=1):
        return words * times

    async def fail(self, error):
        raise error

    async def hang(self):
        await asyncio.Event().wait()


@pytest.fixture
async def peers():
    caller, callee = Peer("the callee"), Peer("the caller")
    callee.offer(Echo())
    one, other = socket.socketpair()
    async with caller.connected(one), AsyncExitStack() as callee_running:
        await callee_running.enter_async_context(callee.connected(other))
        yield caller, callee_running


async def test_a_slow_call_holds_up_no_other_and_fails_when_the_other_side_ends(peers):
    caller, callee_running = peers
    hanging = asyncio.create_task(caller.call(Echo.hang))
    assert await caller.call(Echo.say, b"ab", times=2**20) == b"ab" * 2**20
    await callee_running.aclose()
    with pytest.raises(Unavailable, match="the callee has ended"):
        await hanging
    with pytest.raises(Unavailable, match="the callee is not running"):
        await caller.call(Echo.say, "a")


@pytest.mark.parametrize("error", [GatewayError("no such coast"), StoreDamaged("a page is torn")])
async def test_an_expected_error_arrives_as_it_was_raised(peers, error):
    with pytest.raises(type(error)) as raised:
        await peers[0].call(Echo.fail, error)
    assert str(raised.value) == str(error)


async def test_a_crash_fails_only_its_own_call(peers):
    with pytest.raises(RemoteFault, match="KeyError"):
        await peers[0].call(Echo.fail, KeyError("x"))
    assert await peers[0].call(Echo.say, "a") == "a"
