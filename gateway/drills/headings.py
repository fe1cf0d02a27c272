"""Finds a communication test that would go out under another centre's heading."""

from datetime import UTC, datetime

from gateway.bulletin import Catalogue
from gateway.bulletin.foreign import US_CENTRES
from gateway.common.errors import GatewayError
from gateway.config.plugins import ChannelConfig
from gateway.config.setup import Setup
from gateway.contract import CapSettings
from gateway.drills.commtest_text import commtest_bulletins
from gateway.routing.filters import EVERYONE


def heading_warnings(setup: Setup) -> list[str]:
    """A sentence for each, if the office has its own products and has not chosen a heading."""
    office, router = setup.config.gateway.office, setup.router
    built_in = {kind.wmo_id for kind in Catalogue.builtin().entries()}
    own = sorted({k.wmo_id for k in setup.catalogue.entries() if k.office in (None, office)})
    own = [wmo_id for wmo_id in own if wmo_id not in built_in]
    if not own or setup.config.commtest.products or office in US_CENTRES:
        return []
    try:
        bulletins = commtest_bulletins(setup, datetime.now(UTC), serial=1)
    except GatewayError:
        return []  # No test can go out, and `commtest run` says why.
    warnings = []
    for bulletin in bulletins:
        routes = (each for each in router.routes if not router.objection(each, bulletin, EVERYONE))
        names = {name for route in routes for name in route.settings.channels}
        circuits = [f'"{n}"' for n, c in setup.channels.items() if n in names and _is_circuit(c)]
        if circuits and bulletin.wmo_id in built_in:
            warnings.append(
                f"a communication test would go to {' and '.join(circuits)} as"
                f" {bulletin.wmo_id} {office}, which is another centre's product. To use your own"
                f' ({", ".join(own)}), write products = ["{own[0]}"] under [commtest]'
            )
    return warnings


def _is_circuit(channel: ChannelConfig) -> bool:
    """Whether it passes the bulletin, with its heading, to a network that others read."""
    adapter = channel.adapter
    if channel.is_short or adapter.publishes or isinstance(channel.settings, CapSettings):
        return False
    return adapter.exclusive or not adapter.address_column
