"""The settings of a voice channel."""

import re
from importlib.util import find_spec
from ipaddress import IPv4Address, IPv6Address
from typing import Annotated, Literal, Self

from pydantic import Field, SecretStr, field_validator, model_validator

from adapters.speech import SpeechSettings
from adapters.telephone import clean_number
from adapters.twilio import AccountSettings
from gateway.contract import ChannelSettings, Port, Section

_Host = Annotated[str, Field(pattern=r"^([A-Za-z0-9._-]+|([0-9A-Fa-f]*:){2,7}[0-9A-Fa-f]*)$")]
_User = Annotated[str, Field(pattern=r"^[A-Za-z0-9+*_.~@-]+$")]
_LONG_MESSAGE_SECONDS = 180


class SipSettings(Section):
    host: _Host
    port: Port = 5060
    transport: Literal["udp", "tcp"] = "udp"
    domain: _Host | None = None
    """The domain in SIP addresses, if it is not the host."""
    username: _User | None = None
    password: SecretStr | None = Field(default=None, min_length=1)
    caller: _User | None = None
    """The number or account that calls come from, if it is not the username."""
    registers: bool = Field(default=False, alias="register")
    dial: dict[str, str] = Field(default_factory=dict)
    """What to dial in place of the start of a number. The longest start that fits is used."""
    local_port: Port | None = None
    rtp_ports: tuple[Port, Port] | None = None
    """The first and the last port for sound. Without them, any free port is used."""
    public_address: IPv4Address | IPv6Address | None = None
    """This machine's address as the exchange sees it, if a router translates addresses."""

    @field_validator("dial")
    @classmethod
    def _can_be_dialled(cls, plan: dict[str, str]) -> dict[str, str]:
        for start, dialled in plan.items():
            if not (re.fullmatch(r"\+[0-9]*", start) and re.fullmatch(r"\+?[0-9*#]*", dialled)):
                raise ValueError(f'"{start}" = "{dialled}" is not a rule such as "+1" = "91"')
        return plan

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if not (find_spec("aiosipua") and find_spec("aiortp")):
            raise ValueError("install tsunami-gateway with its [sip] extra")
        if (self.password or self.registers) and not self.username:
            raise ValueError("a username is needed with password or register")
        return self

    def dialled(self, number: str) -> str:
        start = max(filter(number.startswith, self.dial), key=len, default="")
        return self.dial.get(start, "") + number.removeprefix(start)


class TwilioSettings(AccountSettings):
    caller: str
    """A number of the account, which the recipient's telephone shows."""

    @field_validator("caller")
    @classmethod
    def _is_a_number(cls, text: str) -> str:
        return clean_number(text)


class VoiceSettings(ChannelSettings):
    timeout_seconds: float = Field(default=600, gt=0)
    """One attempt is a whole call, and the wait for its line."""
    lines: int = Field(default=4, ge=1, le=100)
    """The most calls at one time."""
    ring_seconds: float = Field(default=40, gt=0, le=600)
    key_seconds: float = Field(default=8, gt=0, le=60)
    """How long to wait for a key after the last reading."""
    calls: int = Field(default=3, ge=1, le=10)
    """The most times that one number is rung for one product."""
    redial_seconds: float = Field(default=30, gt=0, le=600)
    check_seconds: float = Field(default=60, ge=0, le=3600)
    """The time between checks of the far end. With 0 there are none."""
    speech: SpeechSettings = Field(default_factory=SpeechSettings)
    sip: SipSettings | None = None
    twilio: TwilioSettings | None = None

    @model_validator(mode="after")
    def _has_one_back_end(self) -> Self:
        if bool(self.sip) == bool(self.twilio):
            raise ValueError("a voice channel needs either a sip table or a twilio table")
        if self.sip and self.sip.registers and not self.check_seconds:
            raise ValueError("sip.register needs check_seconds, since each check registers anew")
        ports = self.sip.rtp_ports if self.sip else None
        if ports and ports[1] - ports[0] + 1 < 2 * self.lines:
            raise ValueError(f"sip.rtp_ports must span {2 * self.lines} ports, two for each line")
        return self

    @property
    def warnings(self) -> tuple[str, ...]:
        doubts = list(self.speech.warnings if self.sip else ())
        if self.sip and self.sip.username and not self.sip.password:
            doubts.append("sip.username: without a password, calls fail if a login is asked for")
        if self.twilio and "speech" in self.model_fields_set:
            doubts.append("speech: it is not used, because Twilio speaks with its own voices")
        if self.timeout_seconds < self.ring_seconds + _LONG_MESSAGE_SECONDS:
            doubts.append("timeout_seconds: it covers a whole call, so it may cut a message short")
        return tuple(doubts)
