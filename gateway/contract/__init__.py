"""All that an adapter needs from the gateway.

An adapter renders, sends, and says whether a failure is worth retrying. Queues, order, retries,
time-outs and the delivery log belong to the gateway.
"""

from gateway.alerts.summary import Announced, Line, LineKind, Location, Summary
from gateway.bulletin import Bulletin, Level, NoHeading, Status, read, split
from gateway.bulletin.mail import bulletins_in, mention_in
from gateway.common.mail import Mail
from gateway.common.proxies import Proxies, is_loopback
from gateway.common.text import decode, one_line
from gateway.common.threads import in_background
from gateway.contract.adapter import Adapter, AnyAdapter, Callback, CapDocument, Context, SettingsT
from gateway.contract.delivery import (
    Declined,
    Delivery,
    DeliveryError,
    Receipt,
    Refused,
    Retry,
    State,
    Unanswered,
    Unreachable,
    Unverified,
)
from gateway.contract.settings import (
    CapSettings,
    ChannelSettings,
    ConfigPath,
    Port,
    Section,
    SourceSettings,
)
from gateway.contract.source import Bounce, Inlet, MailReply, Source, SourceSettingsT
from gateway.geo import region_in
from gateway.products.product import Attachment, Product

__all__ = [
    "Adapter",
    "Announced",
    "AnyAdapter",
    "Attachment",
    "Bounce",
    "Bulletin",
    "Callback",
    "CapDocument",
    "CapSettings",
    "ChannelSettings",
    "ConfigPath",
    "Context",
    "Declined",
    "Delivery",
    "DeliveryError",
    "Inlet",
    "Level",
    "Line",
    "LineKind",
    "Location",
    "Mail",
    "MailReply",
    "NoHeading",
    "Port",
    "Product",
    "Proxies",
    "Receipt",
    "Refused",
    "Retry",
    "Section",
    "SettingsT",
    "Source",
    "SourceSettings",
    "SourceSettingsT",
    "State",
    "Status",
    "Summary",
    "Unanswered",
    "Unreachable",
    "Unverified",
    "bulletins_in",
    "decode",
    "in_background",
    "is_loopback",
    "mention_in",
    "one_line",
    "read",
    "region_in",
    "split",
]
