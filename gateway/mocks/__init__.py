"""Strict local receivers for the demo, the tests and rehearsals. They share no adapter code."""

from gateway.mocks.aftn import AftnReceiver
from gateway.mocks.fax import FaxReceiver
from gateway.mocks.file import FileReceiver
from gateway.mocks.gts import GtsReceiver
from gateway.mocks.kannel import KannelReceiver
from gateway.mocks.nwws import NwwsReceiver
from gateway.mocks.nwws_oi import NwwsOiReceiver
from gateway.mocks.receiver import Arrival, Behaviour, Receiver
from gateway.mocks.sms import SmsReceiver
from gateway.mocks.smtp import SmtpReceiver
from gateway.mocks.voice import VoiceReceiver
from gateway.mocks.webhook import WebhookReceiver
from gateway.mocks.wis2 import Wis2Receiver

__all__ = ["RECEIVERS", "Arrival", "Behaviour", "GtsReceiver", "Receiver", "SmtpReceiver"]

RECEIVERS: dict[str, type[Receiver]] = {
    receiver.kind: receiver
    for receiver in (
        AftnReceiver,
        FaxReceiver,
        FileReceiver,
        GtsReceiver,
        KannelReceiver,
        NwwsReceiver,
        NwwsOiReceiver,
        SmsReceiver,
        SmtpReceiver,
        VoiceReceiver,
        WebhookReceiver,
        Wis2Receiver,
    )
}
