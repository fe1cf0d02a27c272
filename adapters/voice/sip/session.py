"""The signalling of one call, from INVITE to BYE."""

import asyncio
import re
from contextlib import suppress

from aiosipua import SipRequest, SipResponse, stringify_uri

from adapters.voice.sip.conversation import Conversation, Transaction
from adapters.voice.sip.link import Link
from adapters.voice.sip.media import Media
from gateway.contract import Unreachable

_ALLOWED = "INVITE, ACK, CANCEL, BYE, OPTIONS, INFO, UPDATE"
_SDP = "application/sdp"
_KEY_IN_INFO = re.compile(r"\s*(?:Signal\s*=\s*)?([0-9*#]+)", re.IGNORECASE)
_HANGING_UP_SECONDS = 2


class Session(Conversation):
    """Session sets a call up, follows what the far end does with it, and ends it."""

    def __init__(self, link: Link, number: str, media: Media) -> None:
        super().__init__(link, number)
        self.is_ringing = asyncio.Event()
        self.has_progress = False
        """The exchange plays something. That is a ringing tone, or else word of a failure."""
        self.is_ended = asyncio.Event()
        self._media = media
        self._invite: Transaction | None = None
        self._is_answered = False

    async def invite(self) -> SipResponse:
        headers = {"Contact": self.contact, "Allow": _ALLOWED, "Content-Type": _SDP}
        return await self.ask("INVITE", headers, self._media.description())

    async def hang_up(self) -> None:
        """End the call, however far it has come."""
        invite = self._invite
        with suppress(Unreachable, TimeoutError):
            async with asyncio.timeout(_HANGING_UP_SECONDS):
                if invite and not invite.is_over.is_set():
                    await invite.has_reply.wait()  # A CANCEL must not overtake its INVITE.
                    await self._transact(_about(invite.request, "CANCEL"))
                    await invite.is_over.wait()  # The answer may have crossed the CANCEL.
                if self._is_answered and not self.is_ended.is_set():
                    await self.ask("BYE")

    def lose(self, reason: str) -> None:
        super().lose(reason)
        self.is_ended.set()

    def _begun(self, transaction: Transaction) -> None:
        if transaction.request.method == "INVITE":
            self._invite = transaction

    def _heard(self, transaction: Transaction, response: SipResponse) -> None:
        invite, status = transaction.request, response.status_code
        if invite.method != "INVITE":
            return
        if status >= 300:
            acknowledgement = _about(invite, "ACK")
            acknowledgement.set_header("To", response.get_header("To") or "")
            self._link.send(acknowledgement)
            return
        if response.body and not self._is_answered:
            self._media.agree(response.text)
        if status >= 200:
            self._confirm(invite, response)
        elif status == 180:
            self.is_ringing.set()
        elif status > 180:
            self.has_progress = True

    def _confirm(self, invite: SipRequest, response: SipResponse) -> None:
        dialog = self.dialog
        if not self._is_answered:
            self._is_answered = self._media.is_answered = True
            dialog.remote_tag = (response.to_addr and response.to_addr.tag) or ""
            dialog.route_set = response.get_header_values("Record-Route")[::-1]
            if response.contact:
                dialog.remote_target = stringify_uri(response.contact[0].uri)
        acknowledgement = self._request("ACK")
        dialog.local_cseq -= 1  # An ACK has the number of its INVITE.
        acknowledgement.set_header("CSeq", f"{_number(invite)} ACK")
        for name in ("Authorization", "Proxy-Authorization"):
            if login := invite.get_header(name):
                acknowledgement.set_header(name, login)
        self._link.send(acknowledgement)

    def _serve(self, request: SipRequest) -> None:
        method = request.method
        if method == "ACK":
            if request.body:
                self._media.agree(request.text)
            return
        response = self.dialog.create_response(request, 200, contact=self.contact)
        if method == "BYE":
            self.is_ended.set()
        elif method == "INFO":
            key = _KEY_IN_INFO.match(request.text)
            if key and "dtmf" in (request.content_type or "").lower():
                self._media.press(key[1])
        elif method == "INVITE" or (method == "UPDATE" and request.body):
            # An exchange does this to hold a call, or to send its sound another way.
            if request.body and not self._media.agree(request.text):
                response = self.dialog.create_response(request, 488)
            else:
                response.text, response.content_type = self._media.description(), _SDP
        elif method not in ("OPTIONS", "UPDATE"):
            response = self.dialog.create_response(request, 405)
            response.set_header("Allow", _ALLOWED)
        self._link.send(response)


def _about(invite: SipRequest, method: str) -> SipRequest:
    """A CANCEL, or the ACK of a failure. Both belong to the INVITE's own transaction."""
    request = SipRequest(method=method, uri=invite.uri)
    for name in ("Via", "From", "To", "Call-ID", "Max-Forwards"):
        request.set_header(name, invite.get_header(name) or "")
    request.set_header("CSeq", f"{_number(invite)} {method}")
    return request


def _number(request: SipRequest) -> int:
    assert request.cseq
    return request.cseq.seq
