"""Turns the answers of `gateway.alerts` into what the public site and the console show.

Nothing here decides what is in force, and a bulletin's own words are never changed.
"""

from gateway.web.presenting.cards import Card, Presenter
from gateway.web.presenting.outlook import Outlook, outlook_for

__all__ = ["Card", "Outlook", "Presenter", "outlook_for"]
