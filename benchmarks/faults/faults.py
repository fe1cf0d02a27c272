"""The faults. Each releases some bulletins, and strikes while they are going out."""

import asyncio
import os
import random
import signal
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager
from email.utils import parsedate_to_datetime
from functools import partial

from benchmarks.faults.nodes import Damage, Node
from benchmarks.faults.receivers import CAP_HOOKS, Copy
from benchmarks.faults.relay import TEMPORARY, Rule, over_the_rate
from benchmarks.faults.stage import Stage
from benchmarks.faults.verdict import SILENCE_SECONDS, Fault, Owed
from gateway.mocks.receiver import Behaviour
from gateway.monitoring.alarms import Kind
from gateway.store.leases import LEASE_SECONDS
from tests.rig import until

Step = Callable[[], Awaitable[None]]

_STEP_SECONDS = 90 * 60
_RECOVERY_SECONDS = 120


class Faults:
    """Faults strikes the stage, and keeps the history of what it did.

    A fault that takes a step called `meanwhile` lasts until that step is over. The step is either a
    pause or a second fault.
    """

    def __init__(self, stage: Stage, seed: int) -> None:
        self.history: list[Fault] = []
        self.bulletins_each = 0.0
        """The least number of bulletins to release for each fault."""
        self._stage = stage
        self._random = random.Random(seed)

    async def recover(self, but_for: str | None = None) -> None:
        """Wait until the gateway has no more to do, but for one address if that is given.

        The verdict will say if the gateway is mistaken.
        """
        await asyncio.gather(*(node.ready() for node in self._stage.nodes))
        began, copies = time.monotonic(), self._stage.receivers.copies
        while not await self._stage.is_idle(but_for):
            progress = max(began, copies[-1].time if copies else 0)
            assert time.monotonic() - progress < _RECOVERY_SECONDS, "deliveries did not resume"

    async def with_alarms_cleared(self, fault: Step) -> None:
        """Begin and end a fault with nothing queued, no alarm open and every node well."""
        await self.recover()
        await self._stage.monitor.clear_until_well()
        await fault()
        await self._stage.monitor.clear_until_well()

    async def kill(self, node: Node | None = None) -> None:
        """Kill a node that is sending mail. The next fault does not wait for the recovery."""
        await self._kill(await self._busy_node(node))

    async def kill_now(self) -> None:
        """Kill any node, without waiting for mail that another fault may be holding up."""
        await asyncio.sleep(self._random.uniform(0, 1))
        await self._kill(node := self._random.choice(self._stage.nodes))
        await node.ready()
        await asyncio.sleep(0.5)  # so that it meets the other fault again

    async def restart(self, node: Node) -> None:
        await node.kill(signal.SIGTERM)
        node.start()

    async def refuse_all(self, command: str, replies: Sequence[str], meanwhile: Step) -> None:
        async with self._refusing("relay refuses all", command, replies, lambda _: True):
            await meanwhile()
        await self.recover()

    async def throttle(self, command: str, meanwhile: Step, per_second: int = 0) -> None:
        """Unless it is given a rate, the relay takes half of one bulletin's mails in a second."""
        rule = over_the_rate(per_second or len(self._stage.receivers.mailboxes) // 2)
        async with self._refusing("relay throttles", command, TEMPORARY, rule):
            await meanwhile()
        await self.recover()

    async def refuse_one(self, replies: Sequence[str], meanwhile: Step) -> None:
        """It lasts until everyone else has everything. What fails for good must raise an alarm."""
        stage = self._stage
        address = self._random.choice(stage.receivers.mailboxes)
        earlier = await stage.failed_mail(address)
        async with self._refusing("relay refuses one", "RCPT", replies, address.__eq__) as fault:
            await meanwhile()
            await self.recover(but_for=address)
        await self.recover()
        if replies is not TEMPORARY and (failed := await stage.failed_mail(address) - earlier):
            await self._expect_alarm(stage.nodes[0], Kind.UNDELIVERED)
            fault.failed = {Owed("mail", address, *bulletin) for bulletin in failed}

    async def fail_webhooks(self, meanwhile: Step) -> None:
        receivers = self._stage.receivers
        await self._busy_node()
        with (
            self._fault("webhooks answer 500", interrupts=False),
            receivers.web.failing(receivers.hooks + CAP_HOOKS),
        ):
            self._stage.load.release()
            await meanwhile()
        await self.recover()

    async def stall_relay(self, meanwhile: Step) -> None:
        relay = self._stage.receivers.smtp
        await self._busy_node()
        with self._fault("relay stalls"):
            relay.behaviour = Behaviour.STALL
            self._stage.load.release()
            await meanwhile()
            relay.behaviour = Behaviour.ACCEPT
            await self.recover()

    async def break_list(self, damage: Damage, restart: Callable[[Node], Awaitable[None]]) -> None:
        """A node starts again with a broken list, and must then route a new event by the old."""
        load, node = self._stage.load, self._random.choice(self._stage.nodes)
        with self._fault(f"list {damage}", node, interrupts=False), node.broken_list(damage):
            await restart(node)
            await node.ready()
            load.nodes = [node]
            load.release()
            await self.recover()
            load.nodes = self._stage.nodes
            await self._expect_alarm(node, Kind.CONFIGURATION)

    async def upset_receivers(self, behaviour: Behaviour, seconds: float) -> None:
        receivers = self._stage.receivers
        await self._busy_node()
        with self._fault(f"receivers {behaviour}"):
            for receiver in reversed(receivers.all):
                receiver.behaviour = behaviour
            self._stage.load.release()
            await asyncio.sleep(seconds)
            for receiver in receivers.all:
                receiver.behaviour = Behaviour.ACCEPT
            await self.recover()

    async def step_clock(self) -> None:
        node = await self._busy_node()
        with self._fault("clock step", node, interrupts=False):
            for offset in (*self._random.sample([_STEP_SECONDS, -_STEP_SECONDS], 2), 0):
                node.set_clock(offset)
                await until(partial(self._clock_shows, node, offset))
                self._stage.load.release()
                await self.recover()

    async def fill_disk(self) -> None:
        """It stays full until intake has had to say no."""
        load = self._stage.load
        node = await self._busy_node()
        with self._fault("full disk"):
            refusals = load.answers["503"]
            with self._stage.disk.full(node.pid):
                while load.answers["503"] < refusals + 5:
                    if not load.posting:
                        load.release()
                    await asyncio.sleep(0.05)
            await self.recover()

    async def lose_node(self) -> None:
        """It stays dead until the others have taken over."""
        node = await self._busy_owner_of_circuit()
        with self._fault("kill", node) as fault:
            await node.kill()
        await self._time_takeover(fault)
        node.start()
        await self.recover()

    async def freeze_node(self) -> None:
        """It thaws once the others have sent newer bulletins than those it was sending."""
        node = await self._busy_owner_of_circuit()
        with self._fault("frozen node", node) as fault:
            os.kill(node.pid, signal.SIGSTOP)
            node.up = False
            await self._time_takeover(fault)
            await asyncio.sleep(1)
            fault.thawed = time.monotonic()
            os.kill(node.pid, signal.SIGCONT)
            node.up = True
            await asyncio.sleep(0.5)
            await self.recover()

    async def crash_database(self, seconds: float) -> None:
        await self._busy_node()
        await self.crash_database_now(seconds)
        await self.recover()

    async def crash_database_now(self, seconds: float) -> None:
        """It lasts until intake has taken what was released during the outage."""
        postgres, load = self._stage.postgres, self._stage.load
        assert postgres
        with self._fault("database crash"):
            await asyncio.to_thread(postgres.stop)
            load.release()
            await asyncio.sleep(seconds)
            await asyncio.to_thread(postgres.start)
            await until(lambda: load.idle, _RECOVERY_SECONDS)

    async def freeze_database(self) -> None:
        assert self._stage.postgres
        await self._busy_node()
        with self._fault("frozen database"):
            with self._stage.postgres.frozen():
                self._stage.load.release()
                await asyncio.sleep(LEASE_SECONDS + 1)
            await self.recover()

    async def _kill(self, node: Node) -> None:
        with self._fault("kill", node):
            await node.kill()
        node.start()

    @asynccontextmanager
    async def _refusing(
        self, kind: str, command: str, replies: Sequence[str], rule: Rule
    ) -> AsyncIterator[Fault]:
        """Begin to refuse while mail is going out, and go on once some has been turned away."""
        relay, reply = self._stage.receivers.smtp, self._random.choice(replies)
        await self._busy_node()
        before = relay.turned_away
        with self._fault(kind, interrupts=False) as fault, relay.refusing(command, reply, rule):
            fault.detail = f"({command}: {reply})"
            self._stage.load.release()
            await until(lambda: relay.turned_away > before, _RECOVERY_SECONDS)
            yield fault

    async def _expect_alarm(self, node: Node, kind: Kind) -> None:
        deadline = time.monotonic() + SILENCE_SECONDS
        while kind not in await self._stage.monitor.open_alarms(node):
            assert time.monotonic() < deadline, f"{node.name} shows no `{kind}` alarm"
            await asyncio.sleep(0.1)

    @contextmanager
    def _fault(
        self, kind: str, node: Node | None = None, *, interrupts: bool = True
    ) -> Iterator[Fault]:
        fault = Fault(kind, node.name if node else "", time.monotonic(), interrupts=interrupts)
        self.history.append(fault)
        yield fault
        fault.ended = time.monotonic()

    async def _busy_node(self, wanted: Node | None = None) -> Node:
        """Release bulletins, and return at a random instant with a node that is sending mail."""
        stage, senders = self._stage, asyncio.Queue[Node]()
        mails = self._random.randint(1, 2 * len(stage.receivers.mailboxes) // len(stage.nodes))
        jitter = self._random.uniform(0, 0.03)
        by_name = {node.name: node for node in ([wanted] if wanted else stage.nodes)}

        def note(copy: Copy) -> None:
            if (node := by_name.get(copy.node)) and node.up:
                senders.put_nowait(node)

        stage.receivers.on_copy = note
        stage.load.release_up_to(self.bulletins_each * (len(self.history) + 1))
        async with asyncio.timeout(_RECOVERY_SECONDS):
            while mails:
                try:
                    node = await asyncio.wait_for(senders.get(), 0.5)
                    mails -= node.up
                except TimeoutError:
                    if await stage.is_idle():
                        stage.load.release()
        await asyncio.sleep(jitter)
        return node

    async def _busy_owner_of_circuit(self) -> Node:
        return await self._busy_node(await until(self._owner_of_circuit, _RECOVERY_SECONDS))

    async def _owner_of_circuit(self) -> Node | None:
        """Once it has its part of the mail too."""
        names = await self._stage.rows(
            "SELECT node FROM leases WHERE channel = 'gts'"
            " AND node IN (SELECT node FROM leases WHERE channel = 'mail')"
        )
        nodes = self._stage.nodes
        return next((n for n in nodes for (name,) in names if f"-{n.pid}-" in name), None)

    async def _time_takeover(self, fault: Fault) -> None:
        """Until every address has had something that the lost node cannot have sent."""
        await asyncio.sleep(0.5)  # for what it had sent to arrive
        silent = set(self._stage.receivers.places)
        self._stage.receivers.on_copy = lambda copy: silent.discard(copy[:2])
        self._stage.load.release()
        await until(lambda: not silent, _RECOVERY_SECONDS)
        fault.takeover = time.monotonic() - fault.began

    async def _clock_shows(self, node: Node, offset: int) -> bool:
        async with self._stage.http.get(f"http://{node.admin}/healthz") as response:
            shown = parsedate_to_datetime(response.headers["Date"]).timestamp()
        return abs(shown - time.time() - offset) < 60
