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
    """The name or address of the telephone exchange. All signalling goes through it. SRV records
    are not looked up."""
    port: Port = 5060
    """The exchange's port."""
    transport: Literal["udp", "tcp"] = "udp"
    """How the signalling travels."""
    domain: _Host | None = None
    """The domain in SIP addresses. Without it, `host` is used."""
    username: _User | None = None
    """The name for a digest login. Leave it and `password` out if the exchange knows the gateway by
    its address."""
    password: SecretStr | None = Field(default=None, min_length=1)
    """The password for that login."""
    caller: _User | None = None
    """The number or account that calls come from. Without it, `username` is used."""
    registers: bool = Field(default=False, alias="register")
    """With `true`, the gateway registers at each check, for an exchange that takes calls only from
    registered accounts. It needs `username`, and `check_seconds` above 0. Calls to the gateway are
    turned away."""
    dial: dict[str, str] = Field(default_factory=dict)
    """What to dial in place of the start of a number. The longest start that fits is used. With `{
    "+1758" = "9" }`, +1 758 555 0100 is dialled as 95550100."""
    local_port: Port | None = None
    """The port on this machine for signalling over UDP. Without it, any free port is used."""
    rtp_ports: tuple[Port, Port] | None = None
    """The first and the last port for sound, such as `[40000, 40019]`. Allow two for each line.
    Without it, any free ports are used."""
    public_address: IPv4Address | IPv6Address | None = None
    """This machine's IP address as the exchange sees it, if a router translates addresses."""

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
    """The longest that a whole call and the wait for its line may take."""
    lines: int = Field(default=4, ge=1, le=100)
    """The most calls at one time. One node calls for all. A call can take two minutes, so 4 lines
    may need 20 minutes for 40 people."""
    ring_seconds: float = Field(default=40, gt=0, le=600)
    """How long a telephone may ring."""
    key_seconds: float = Field(default=8, gt=0, le=60)
    """How long to wait for a key after the second reading of the message."""
    calls: int = Field(default=3, ge=1, le=10)
    """The most times that one number is rung for one product. A restart begins the count again."""
    redial_seconds: float = Field(default=30, gt=0, le=600)
    """The wait before a number is rung again. A newer bulletin does not wait for it."""
    check_seconds: float = Field(default=60, ge=0, le=3600)
    """The time between checks of the exchange or of Twilio. With 0, there are none."""
    speech: SpeechSettings = Field(default_factory=SpeechSettings)
    """The program that speaks on SIP calls, which is `espeak-ng` unless you name another."""
    sip: SipSettings | None = None
    """Calling through a SIP exchange or trunk, which needs the `sip` extra. Give either `sip` or
    `twilio`."""
    twilio: TwilioSettings | None = None
    """Calling through Twilio."""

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
