"""The settings of an SMS channel."""

from typing import Self

from pydantic import PrivateAttr, model_validator

from adapters.sms.kannel.settings import KannelSettings
from adapters.sms.sender import is_name
from adapters.sms.twilio.settings import TwilioSettings
from adapters.sms.words import Words, load_words
from gateway.contract import ChannelSettings, ConfigPath


class SmsSettings(ChannelSettings):
    """Without a `kannel` or a `twilio` table, the channel is a stub."""

    templates: ConfigPath | None = None
    """A folder of files such as `en.toml`, whose keys replace the built-in wording."""
    kannel: KannelSettings | None = None
    """Sending through Kannel. With neither `kannel` nor `twilio`, the channel reaches nobody and
    only simulates."""
    twilio: TwilioSettings | None = None
    """Sending through Twilio. If there is also a `kannel` table, Twilio is the standby."""

    _words: dict[str, Words] = PrivateAttr()

    @property
    def words(self) -> dict[str, Words]:
        return self._words

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(f"kannel.{doubt}" for doubt in self.kannel.doubts()) if self.kannel else ()

    @property
    def why_unanswerable(self) -> str | None:
        table = self.kannel or self.twilio
        if table and is_name(table.sender):
            return f'its sender "{table.sender}" is a name, to which nobody can reply'
        return None

    @model_validator(mode="after")
    def _load_templates(self) -> Self:
        self._words = load_words(self.templates)
        return self

    @model_validator(mode="after")
    def _keep_to_the_senders_rate(self) -> Self:
        """The rate may be given for the channel or its back end. If for both, the lower counts."""
        table = self.kannel or self.twilio
        if table and (self.per_second is None or "per_second" in table.model_fields_set):
            rate = min(table.per_second, self.per_second or table.per_second)
            object.__setattr__(self, "per_second", rate)  # The model is frozen.
        return self
