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
    name: Annotated[str, Field(pattern=r"^[^\r\n]{1,60}$")] = "Tsunami Gateway"
    office: Annotated[str, Field(pattern="^[A-Z][A-Z0-9]{3}$")] = "ZZZZ"
    home: Annotated[tuple[str, ...], BeforeValidator(_one_or_more)] = ()
    """The office's own coast. Messages and pages lead with it unless their reader has another."""
    timezone: Annotated[str, AfterValidator(_timezone)] | None = None
    """The IANA time zone of the office's own coast, such as America/St_Lucia."""
    database: Annotated[SecretStr, AfterValidator(_postgresql)] | None = None
    catalogue: ConfigPath | None = None
    drain_seconds: float = Field(default=10, ge=0)
    retention_days: int = Field(default=400, ge=0, le=36500)
    min_free_mb: int = Field(default=500, ge=0)

    @property
    def sqlite_file(self) -> Path:
        return self.state_dir / "gateway.db"

    @property
    def zones_file(self) -> Path:
        return self.state_dir / "zones.bin"


class UserSection(Section):
    password: PasswordHash
    rights: Annotated[tuple[Right, ...], BeforeValidator(_one_or_more), AfterValidator(_with_view)]
    """It has no default, so that a mistake in it leaves the user out and grants nothing."""


class HttpSection(Section):
    public: Listen = Listener("127.0.0.1", 8080)
    admin: Listen = Listener("127.0.0.1", 8081)
    token: Secret | None = None
    metrics_token: Secret | None = None
    users: dict[User, Annotated[UserSection, BeforeValidator(_user_table)]] = Field(default={})
    session_hours: float = Field(default=12, gt=0, le=24 * 366)
    public_url: WebAddress | None = None
    max_connections: int = Field(default=1000, ge=2)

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
    max_age_hours: float = Field(default=6, ge=0)
    settle_seconds: float = Field(default=0.5, ge=0)
    grace_minutes: float = Field(default=5, gt=0, le=24 * 60)
    """How long a source may take to bring a bulletin that another way in has brought."""
    expected: dict[Name, Annotated[tuple[str, ...], BeforeValidator(_one_or_more)]] = Field(
        default={}
    )
    """By source, the only WMO ids, AWIPS ids or offices that it is alarmed for missing."""


class CapSection(Section):
    sender: str | None = None
    templates: ConfigPath | None = None


class ListSection(Section):
    file: ConfigPath
    primary: bool = True


class SubscriptionsSection(Section):
    """Lets the public join the list that routes call "subscribers"."""

    channel: str
    signups_per_hour: int = Field(default=1000, ge=1)


class Config(Section):
    gateway: GatewaySection = Field(default={}, validate_default=True)
    http: HttpSection = Field(default_factory=HttpSection)
    intake: IntakeSection = Field(default_factory=IntakeSection)
    cap: CapSection = Field(default_factory=CapSection)
    messages: MessagesSection = Field(default_factory=MessagesSection)
    channels: dict[Name, dict[str, Any]] = Field(default={}, repr=False)
    sources: dict[Name, dict[str, Any]] = Field(default={}, repr=False)
    lists: dict[Name, ListSection] = Field(default={})
    routes: tuple[RouteSection, ...] = ()
    subscriptions: SubscriptionsSection | None = None
    commtest: CommTestSection = Field(default_factory=CommTestSection)
    operators: OperatorsSection = Field(default_factory=OperatorsSection)
