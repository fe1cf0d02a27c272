"""What a report holds. Its JSON is stored for good: give any new field a default."""

import json
from datetime import datetime
from enum import StrEnum
from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer, ValidationError

from gateway.common.errors import GatewayError
from gateway.common.times import iso

VERSION = 1


def _seconds(time: float | str) -> float:
    return round(datetime.fromisoformat(time).timestamp() if isinstance(time, str) else time, 3)


Time = Annotated[
    float,
    BeforeValidator(_seconds),
    PlainSerializer(lambda time: iso(time, "milliseconds"), when_used="json"),
]


class Grade(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    OPEN = "open"
    REHEARSAL = "rehearsal"


class RecipientResult(StrEnum):
    CONFIRMED = "confirmed"
    LATE = "late"
    UNCONFIRMED = "unconfirmed"
    NOT_REACHED = "not reached"


class PathKind(StrEnum):
    ADDRESSED = "addressed"
    VOICE = "voice"
    CIRCUIT = "circuit"
    FEED = "feed"


class Nature(StrEnum):
    REAL = "real"
    MOCK = "mock"
    STUB = "stub"


class Part(BaseModel):
    model_config = ConfigDict(frozen=True)


class WayIn(Part):
    """One way in's first copy of a message. `intake.timing.TimedCopy` explains the fields."""

    way: str
    source: str
    received: Time
    proved: bool
    released: bool
    first: bool
    after_issue_seconds: float
    behind_seconds: float | None


class Message(Part):
    id: str
    subject: str
    status: str
    level: str
    received: Time
    text: str
    issued: Time | None = None
    ways_in: list[WayIn] = []
    """From the earliest. It is empty if the gateway made the message itself."""
    missed_by: list[str] = []
    """The sources that were expected to bring it, and have not."""
    retracted: bool = False


class Reply(Part):
    recipient: str
    product: str
    channel: str
    """Empty if it names no path."""
    via: str
    replied: Time
    received: Time | None
    failed: bool
    late: bool
    note: str


class Cell(Part):
    """One path to one recipient. With several messages or addresses, each time is the first."""

    channel: str
    nature: Nature
    addresses: list[str]
    state: str
    """A delivery's state, or `late`, `reported failed` or `on the roll`."""
    works: bool
    deliveries: int
    sent: Time | None
    delivered: Time | None
    acknowledged: Time | None
    received: Time | None
    """The time of receipt that the recipient gave."""
    slowest_seconds: float | None
    fault: str
    """Why it did not carry every message; empty if it did."""


class Recipient(Part):
    name: str
    asked: bool
    """To acknowledge."""
    outcome: RecipientResult
    """On real paths."""
    rehearsed: RecipientResult | None
    """If mock paths were real. None for someone who has none."""
    replied: Time | None
    reason: str
    """Why they were not reached."""
    cells: list[Cell]
    shares_with: list[str] = []
    """The other recipients who have one of their addresses."""
    said: list[str] = []
    """Their own words, where a confirmation came with more than a yes."""

    def seen(self, rehearsal: bool) -> RecipientResult:
        return self.rehearsed if rehearsal and self.rehearsed else self.outcome


class Timing(Part):
    """Seconds from the gateway's receipt of a message."""

    count: int
    of: int
    p50: float
    p95: float
    max: float
    curve: list[float]
    """At most 100 of the times, in order and evenly spaced by rank."""


class Path(Part):
    channel: str
    kind: PathKind
    nature: Nature
    deliveries: int
    carried: int
    sent: Timing | None
    delivered: Timing | None
    acknowledged: Timing | None
    received: Timing | None
    shared: Cell | None
    """What became of it on a circuit or feed, which has no addresses."""


class Public(Part):
    channel: str
    nature: Nature
    states: dict[str, int]
    slowest_seconds: float | None


class Tally(Part):
    recipients: int
    reached: int
    confirmed: int
    late: int

    @classmethod
    def of(cls, outcomes: list[RecipientResult]) -> Self:
        return cls(
            recipients=len(outcomes),
            reached=len(outcomes) - outcomes.count(RecipientResult.NOT_REACHED),
            confirmed=outcomes.count(RecipientResult.CONFIRMED),
            late=outcomes.count(RecipientResult.LATE),
        )


class Criterion(Part):
    name: str
    limit: str
    measured: str
    result: Grade
    """In a rehearsal, what it would be if the mock paths were real."""


class Postponement(Part):
    origin: str
    due: Time
    reason: str


class Change(Part):
    """The last test of the same sort, real or rehearsal, and who has fared differently."""

    id: str
    started: Time
    verdict: Grade
    tally: Tally
    p95_seconds: dict[str, float | None]
    lost: list[str]
    regained: list[str]
    fell_silent: list[str]
    added: list[str]
    removed: list[str]


class Try(Part):
    recipient: str
    channel: str
    state: str
    detail: str


class Step(Part):
    to: str
    what: str
    due: Time
    taken: Time | None
    note: str
    tries: list[Try]


class Escalation(Part):
    """The steps for one recipient. `escalation.progress` explains the fields of these three."""

    contact: str
    route: str
    product: str
    state: str
    outcome: str
    started: Time
    stopped: Time | None
    steps: list[Step]

    @property
    def has_steps_taken(self) -> bool:
        return any(step.taken for step in self.steps)


class Decision(Part):
    """Something that the office decided about a message, or the end of a wait for its decision."""

    kind: Literal["approved", "wait", "issued", "retracted"]
    time: Time
    product: str
    subject: str
    who: str = ""
    detail: str = ""
    route: str = ""
    waited_seconds: float | None = None


def deputies_in(escalations: list[Escalation]) -> set[str]:
    """Those to whom a step went in a contact's place."""
    steps = (step for each in escalations for step in each.steps if step.to != "contact")
    return {one.recipient for step in steps for one in step.tries}


class Report(Part):
    """Report is all that is known of who got one test, exercise or alert, and when."""

    version: int = VERSION
    id: str
    title: str
    centre: str
    verdict: Grade
    rehearsal: bool
    """No path to a recipient was real."""
    made: Time
    started: Time
    deadline: Time | None
    closed: Time | None
    origin: str = ""
    started_by: str = ""
    """The person, if an operator started it."""
    reminded: Time | None = None
    remarks: list[str] = []
    delivery_seconds: float
    criteria: list[Criterion]
    tally: Tally
    rehearsed: Tally | None
    """If mock paths were real. None where there is none."""
    change: Change | None = None
    postponements: list[Postponement] = []
    paths: list[Path]
    public: list[Public]
    recipients: list[Recipient]
    replies: list[Reply]
    messages: list[Message]
    escalations: list[Escalation] = []
    decisions: list[Decision] = []

    @property
    def deputies(self) -> set[str]:
        return deputies_in(self.escalations)

    @property
    def tried_a_real_path(self) -> bool:
        """A feed does not count, since nobody in particular is at its far end."""
        return not self.rehearsal and any(
            path.nature is Nature.REAL and path.kind is not PathKind.FEED for path in self.paths
        )

    def to_json(self, indent: int | None = None) -> str:
        return self.model_dump_json(indent=indent)

    @classmethod
    def from_json(cls, text: str) -> Self:
        try:
            values = json.loads(text)
            if values["version"] > VERSION:
                raise GatewayError("the report was stored by a later release; upgrade to read it")
            return cls.model_validate(values)
        except (ValidationError, json.JSONDecodeError, KeyError, TypeError):
            raise GatewayError("the stored report is damaged; restore it from a backup") from None
