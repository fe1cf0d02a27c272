"""The back end that calls through a SIP exchange, and says what its answers mean."""

import asyncio
from contextlib import closing, suppress

from aiosipua import SipResponse

from adapters.speech import Speaker, SpeechError
from adapters.voice.call import BUSY, KEY, NO_ANSWER, Call
from adapters.voice.settings import SipSettings, VoiceSettings
from adapters.voice.sip.conversation import Conversation
from adapters.voice.sip.link import Link
from adapters.voice.sip.media import Media
from adapters.voice.sip.session import Session
from adapters.voice.sip.talk import Sounds, talk, until
from gateway.contract import Context, Refused, Retry, Unreachable, one_line

_MISSED = {
    480: "the telephone is off, or nobody answered",
    486: BUSY,
    600: BUSY,
    603: "the call was declined",
}
_NO_SUCH_NUMBER = (404, 410, 484, 604)
_REGISTERED_SECONDS = 3600


class Sip:
    """Sip speaks with this machine's speech program, so it needs no internet and no public URL."""

    def __init__(self, sip: SipSettings, settings: VoiceSettings, context: Context) -> None:
        self._sip = sip
        self._settings = settings
        self._context = context
        self._link = Link(sip)
        self._speaker = Speaker(settings.speech)
        self._registration = Conversation(self._link)
        self._registering = asyncio.Lock()
        self._is_started = False

    def start(self) -> None:
        self._is_started = True

    async def close(self) -> None:
        self._link.close()
        await self._speaker.close()

    async def ring(self, call: Call) -> None:
        try:
            sounds = await Sounds.of(call.message, self._speaker)
        except SpeechError as error:
            raise Unreachable(f"nothing can be spoken: {error}") from None
        await self._link.open()
        media = Media(self._link, call.press)
        await media.open()
        with closing(media):
            async with Session(self._link, self._sip.dialled(call.number), media) as session:
                try:
                    if await self._is_answered(session, call):
                        self._inspect(media, call)
                        call.answer()
                        speech = talk(call, sounds, media, self._settings.key_seconds)
                        await until(session.is_ended, speech)
                finally:
                    await session.hang_up()

    async def check(self) -> str:
        exchange = await self._check_exchange()
        speaker = Speaker(self._settings.speech)  # A new one has nothing in its cache.
        try:
            return f"{exchange}; {await speaker.probe()}"
        except SpeechError as error:
            raise Unreachable(f"nothing can be spoken: {error}") from None
        finally:
            await speaker.close()

    async def _is_answered(self, session: Session, call: Call) -> bool:
        inviting = asyncio.create_task(session.invite())
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(self._settings.ring_seconds):
                    await until(session.is_ringing, asyncio.shield(inviting))
                    if session.is_ringing.is_set():
                        call.reach()
                    return self._judge(await inviting, session, call)
        finally:
            inviting.cancel()
        if session.has_progress:
            call.reach()
        return False

    def _judge(self, response: SipResponse, session: Session, call: Call) -> bool:
        status = response.status_code
        if status < 300:
            return True
        if status in _NO_SUCH_NUMBER:
            raise Refused(f"the exchange knows no such number ({_said(response)})")
        if status in _MISSED or call.missed or (session.has_progress and status in (408, 487)):
            call.reach(_MISSED.get(status, NO_ANSWER))
            return False
        raise Retry(f"the exchange did not put the call through ({_said(response)})")

    def _inspect(self, media: Media, call: Call) -> None:
        if not media.is_agreed:
            self._context.alarm("a call was answered without G.711 sound; allow it at the exchange")
            call.answer()  # A person was disturbed, so it counts as a call.
            raise Retry("the call had no sound")
        if call.message.prompt and not media.carries_keys:
            self._context.alarm(
                f"the exchange does not send keys as telephone events, so key {KEY} is heard only"
                " if it sends SIP INFO; set its DTMF mode to RFC 4733"
            )

    async def _check_exchange(self) -> str:
        """Many exchanges answer OPTIONS without a login, so a REGISTER tries the password."""
        name = self._link.name
        async with Conversation(self._link) as options:
            response = await options.ask("OPTIONS")
        if response.status_code == 503:
            raise Unreachable(f"{name} is out of service ({_said(response)})")
        has_logged_in = options.has_logged_in and response.status_code != 403
        if self._sip.registers or (self._sip.password and not has_logged_in):
            has_logged_in = await self._register()
        if has_logged_in:
            return f"{name} answers and takes the login"
        untried = ", but only a call can try the password" if self._sip.password else ""
        return f"{name} answers{untried}"

    async def _register(self) -> bool:
        """Without a Contact, this only asks what is registered, and changes nothing."""
        async with self._registering, self._registration as registration:
            binding = {"Contact": registration.contact, "Expires": str(_REGISTERED_SECONDS)}
            binds = self._sip.registers and self._is_started
            response = await registration.ask("REGISTER", binding if binds else {})
        status, name = response.status_code, self._link.name
        if status == 403 and registration.has_logged_in:
            raise Unreachable(f"{name} refuses the username or password")
        if status >= 300 and binds:
            raise Unreachable(f"{name} refuses the registration ({_said(response)})")
        return registration.has_logged_in and status < 300


def _said(response: SipResponse) -> str:
    return f"SIP {response.status_code} {one_line(response.reason_phrase)[:60]}".strip()
