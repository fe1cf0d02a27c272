"""WIS2: a notification for each CAP message, over MQTT."""

from adapters.wis2.adapter import Wis2Adapter, Wis2Settings

__all__ = ["Wis2Adapter", "Wis2Settings"]
