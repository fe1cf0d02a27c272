"""The one answer to "what is in force where". It uses no clock, disk or network.

Give products to a `History` in the order of their acceptance. The history puts them in issue
order, and its `ActiveAlerts` answer for any `Coast`. Routing, short messages, CAP, the site, the
console and the guards on tests all ask here, each with the products that it may see.
"""

from gateway.alerts.active import ActiveAlerts, Answer, CoastState
from gateway.alerts.arrivals import arrivals_on, short_height, wave_height
from gateway.alerts.claims import Claim
from gateway.alerts.coast import ANYWHERE, Coast
from gateway.alerts.deputies import for_deputy
from gateway.alerts.digest import Digest, is_about_tsunamis
from gateway.alerts.editions import Edition, in_issue_order
from gateway.alerts.history import WINDOW_SECONDS, History, standing_messages
from gateway.alerts.home import Home, zone_name
from gateway.alerts.summarise import Reader, summarise
from gateway.alerts.summary import Line, Summary
from gateway.alerts.threads import Alert, Closure, Doubt, Forecast, Thread
from gateway.alerts.update import Update
from gateway.bulletin.heights import metres

__all__ = [
    "ANYWHERE",
    "WINDOW_SECONDS",
    "ActiveAlerts",
    "Alert",
    "Answer",
    "Claim",
    "Closure",
    "Coast",
    "CoastState",
    "Digest",
    "Doubt",
    "Edition",
    "Forecast",
    "History",
    "Home",
    "Line",
    "Reader",
    "Summary",
    "Thread",
    "Update",
    "arrivals_on",
    "for_deputy",
    "in_issue_order",
    "is_about_tsunamis",
    "metres",
    "short_height",
    "standing_messages",
    "summarise",
    "wave_height",
    "zone_name",
]
