"""The tables of the configuration file. Each adapter owns the keys of its channels."""

import re
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, NamedTuple
from zoneinfo import available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr

from gateway.common.rights import OPERATOR_RIGHTS, Actor, Right
from gateway.config import passwords
from gateway.config.drills import CommTestSection, OperatorsSection
from gateway.config.prepared import MessagesSection
from gateway.contract import ConfigPath, Section
from gateway.routing.settings import RouteSection


class Listener(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def url(self) -> str:
        """Where this machine reaches it."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        return f"http://{self._replace(host=host)}"


def _listener(value: Any) -> Listener:
    host, _, port = str(value).rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 65536):
        raise ValueError('write it as "host:port", such as "127.0.0.1:8080"')
    return Listener(host.strip("[]"), int(port))


def _web_address(url: str) -> str:
    if not re.fullmatch(r"https?://[^\s/?#<>\"]+[^\s?#<>\"]*", url) or not url.isascii():
        raise ValueError("must be an address that starts with http:// or https://")
    return url.rstrip("/")


def _name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name):
        raise ValueError("a name may hold only letters, digits, - and _")
    return name


def _not_empty(secret: SecretStr) -> SecretStr:
    if not secret.get_secret_value().strip():
        raise ValueError("must not be empty")
    return secret


def _postgresql(url: SecretStr) -> SecretStr:
    if not url.get_secret_value().startswith(("postgresql://", "postgres://")):
        raise ValueError("must start with postgresql://; leave it out to use SQLite")
    return url


def _user(name: str) -> str:
    if not passwords.is_name(name):
        raise ValueError(passwords.NAME_RULE)
    return name


def _password_hash(secret: SecretStr) -> SecretStr:
    if not passwords.is_hash(secret.get_secret_value()):
        raise ValueError("is not a password hash; make one with `tsunami-gateway password NAME`")
    return secret


def _timezone(name: str) -> str:
    """The zone's name as the time zone database spells it."""
    known = {zone.lower(): zone for zone in available_timezones()}
    written = name.strip().lower().replace(" ", "_")
    if written in known:
        return known[written]
    close = get_close_matches(written, known, n=1)
    example = known[close[0]] if close else "America/St_Lucia"
    raise ValueError(f'"{name}" is not a time zone; write its IANA name, such as "{example}"')


def _one_or_more(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _user_table(value: Any) -> Any:
    """A user who is written as only a hash has an operator's rights."""
    if not isinstance(value, str):
        return value
    return {"password": _password_hash(SecretStr(value)), "rights": tuple(OPERATOR_RIGHTS)}


def _with_view(rights: tuple[Right, ...]) -> tuple[Right, ...]:
    """Nobody should operate, approve or issue without seeing what is going on."""
    return tuple({*rights, Right.VIEW}) if set(rights) - {Right.SUBMIT} else rights


Listen = Annotated[Listener, BeforeValidator(_listener)]
WebAddress = Annotated[str, AfterValidator(_web_address)]
Name = Annotated[str, AfterValidator(_name)]
Secret = Annotated[SecretStr, AfterValidator(_not_empty)]
User = Annotated[str, AfterValidator(_user)]
PasswordHash = Annotated[SecretStr, AfterValidator(_password_hash)]


class GatewaySection(Section):
    state_dir: ConfigPath = Field(default=Path("state"), validate_default=True)
    """The folder where the gateway keeps its own files: the SQLite store, the lock, quarantined
    files, imported zones and the last good copy of each list. A change needs a restart."""
    name: Annotated[str, Field(pattern=r"^[^\r\n]{1,60}$")] = "Tsunami Gateway"
    """The name of your office, on one line of up to 60 characters. It is shown on pages, in tests
    and in reports, and it signs the office's own messages."""
    office: Annotated[str, Field(pattern="^[A-Z][A-Z0-9]{3}$")] = "ZZZZ"
    """The four capital letters that identify your centre. They stand in the heading of the tests
    that the gateway issues. The last three may be digits."""
    home: Annotated[tuple[str, ...], BeforeValidator(_one_or_more)] = ()
    """Your own coast, as one or more areas such as `"Saint Lucia"`. Pages, messages and tests lead
    with it, unless their reader has another coast."""
    timezone: Annotated[str, AfterValidator(_timezone)] | None = None
    """The time zone of your coast, by its IANA name, such as `"America/St_Lucia"`."""
    database: Annotated[SecretStr, AfterValidator(_postgresql)] | None = None
    """The `postgresql://` URL of a PostgreSQL store, which several nodes can share. Without it, the
    store is an SQLite file in `state_dir`. A change needs a restart."""
    catalogue: ConfigPath | None = None
    """A TOML file that describes more products than the built-in catalogue knows."""
    drain_seconds: float = Field(default=10, ge=0)
    """How long the daemon goes on sending after it is told to stop. The rest stays queued for the
    next start."""
    retention_days: int = Field(default=400, ge=0, le=36500)
    """How long products and the delivery log are kept. With 0, they are kept for ever."""
    min_free_mb: int = Field(default=500, ge=0)
    """The `disk` alarm is raised when the state folder has fewer megabytes free than this."""

    @property
    def sqlite_file(self) -> Path:
        return self.state_dir / "gateway.db"

    @property
    def zones_file(self) -> Path:
        return self.state_dir / "zones.bin"


class UserSection(Section):
    password: PasswordHash
    """The hash of the user's password, as `tsunami-gateway password NAME` prints it."""
    rights: Annotated[tuple[Right, ...], BeforeValidator(_one_or_more), AfterValidator(_with_view)]
    """What the user may do. `operate`, `approve` and `issue` each include `view`. There is no
    default, so that a mistake here leaves the user out and grants nothing."""


class HttpSection(Section):
    public: Listen = Listener("127.0.0.1", 8080)
    """Where the public listener listens. It serves the feeds, CAP, the public pages and personal
    links. A change needs a restart."""
    admin: Listen = Listener("127.0.0.1", 8081)
    """Where the admin listener listens. It serves intake, the console and the metrics. A change
    needs a restart."""
    token: Secret | None = None
    """The secret that opens intake, commands and the metrics. It also serves as a console password
    for viewing and operating. Without it, the gateway makes one in the file `token` in the state
    folder."""
    metrics_token: Secret | None = None
    """A secret that opens `/metrics` and nothing else."""
    users: dict[User, Annotated[UserSection, BeforeValidator(_user_table)]] = Field(default={})
    """The people who can log in to the console and the API, by name. A user who is written as only
    a password hash has the rights `view` and `operate`."""
    session_hours: float = Field(default=12, gt=0, le=24 * 366)
    """How long a login to the console lasts. Raise it for a wall screen."""
    public_url: WebAddress | None = None
    """The address of the public listener as the world sees it, such as
    `"https://tsunami.example.org"`. Every link starts with it. Without it, links use the address in
    `public`."""
    max_connections: int = Field(default=1000, ge=2)
    """The most connections that the public listener holds. It never takes more than a quarter of
    the process's limit on open files. A change needs a restart."""

    @cached_property
    def base_url(self) -> str:
        return self.public_url or self.public.url

    def users_with(self, right: str) -> list[str]:
        return [name for name, user in self.users.items() if right in user.rights]

    def actor(self, name: str, way: str) -> Actor:
        """A user who has given their password to the console or the API.

        Names that differ only in letter case, or that share a hash, are one person.
        """
        if (user := self.users.get(name)) is None:
            return Actor(name, f"{way}, password", frozenset())
        hashes = {u.password for n, u in self.users.items() if n.casefold() == name.casefold()}
        person = min(n.casefold() for n, u in self.users.items() if u.password in hashes)
        return Actor(name, f"{way}, password", frozenset(user.rights), person)


class IntakeSection(Section):
    spool: ConfigPath | None = None
    """A folder from which the gateway takes bulletin files. It removes each file once the bulletins
    in it are stored."""
    max_age_hours: float = Field(default=6, ge=0)
    """A bulletin that was issued longer ago than this is held for the operator, and is not sent.
    With 0, there is no limit."""
    settle_seconds: float = Field(default=0.5, ge=0)
    """How long a file that is written in place in the spool must stay unchanged before it is taken.
    The wait is ten times as long if the file does not end in `$$`, `NNNN` or the ETX character."""
    grace_minutes: float = Field(default=5, gt=0, le=24 * 60)
    """How long a source may take to bring a bulletin that another way in has brought. After that,
    the `source-missed` alarm is raised. Keep it above the poll time of your slowest source."""
    expected: dict[Name, Annotated[tuple[str, ...], BeforeValidator(_one_or_more)]] = Field(
        default={}
    )
    """For each source by name, the only WMO ids, AWIPS ids or offices whose absence raises
    `source-missed`, such as `centre = ["PHEB"]`. You can use `*` and `?`. A source with an empty
    list never raises the alarm. This does not change what a source takes."""


class CapSection(Section):
    sender: str | None = None
    """The `sender` of every CAP message. Use an address of your own. Without it, the sender is
    `tsunami-gateway`."""
    templates: ConfigPath | None = None
    """A folder with `values.toml`, `en.toml` or another language's file. Their keys replace the
    built-in values and wording of CAP messages."""


class ListSection(Section):
    file: ConfigPath
    """The CSV file, or the Excel or OpenDocument workbook, that holds the contacts."""
    primary: bool = True
    """Primary recipients are served first, are asked to acknowledge, and appear in reports. Set it
    to `false` for a long list of the public, so that the list does not delay the first message."""


class SubscriptionsSection(Section):
    """Lets the public join the list that routes call "subscribers"."""

    channel: str
    """The email channel that sends the link with which a person confirms a subscription."""
    signups_per_hour: int = Field(default=1000, ge=1)
    """The most requests that the form takes in an hour, from everyone together. Each node counts
    for itself."""


class Config(Section):
    gateway: GatewaySection = Field(default={}, validate_default=True)
    """This table says who you are and where the gateway keeps its data."""
    http: HttpSection = Field(default_factory=HttpSection)
    """This table sets up the two web listeners and says who may log in."""
    intake: IntakeSection = Field(default_factory=IntakeSection)
    """This table says how bulletins are taken in."""
    cap: CapSection = Field(default_factory=CapSection)
    """This table holds what all CAP messages share. CAP is the Common Alerting Protocol."""
    messages: MessagesSection = Field(default_factory=MessagesSection)
    """This table changes the words of the office's own messages and retractions."""
    channels: dict[Name, dict[str, Any]] = Field(default={}, repr=False)
    """A channel is a way out. Its `adapter` key is required and names the kind of channel. Every
    channel takes the keys below, and those of its adapter."""
    sources: dict[Name, dict[str, Any]] = Field(default={}, repr=False)
    """A source is a way in. Its `adapter` key is required and names the kind of source. Every
    source takes the key below, and those of its adapter."""
    lists: dict[Name, ListSection] = Field(default={})
    """A list is a file of contacts. Routes refer to it by its name."""
    routes: tuple[RouteSection, ...] = ()
    """A route says which products go over which channels to which lists. Every route that matches
    takes the product. A filter that is empty lets everything pass."""
    subscriptions: SubscriptionsSection | None = None
    """With this table, the public can ask for alerts by email. Routes reach them as the list
    `subscribers`."""
    commtest: CommTestSection = Field(default_factory=CommTestSection)
    """This table sets up the communication tests that the gateway issues."""
    operators: OperatorsSection = Field(default_factory=OperatorsSection)
    """This table says who is told of alarms and gets the reports, and when some alarms are
    raised."""
