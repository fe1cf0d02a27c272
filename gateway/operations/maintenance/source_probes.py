"""Asks each source whether it can reach its bulletins, without taking any."""

import asyncio

from gateway.config.plugins import SourceConfig
from gateway.config.setup import Setup
from gateway.contract import DeliveryError
from gateway.operations.maintenance.findings import Finding


async def probe_sources(setup: Setup, seconds: float) -> list[Finding]:
    found = await asyncio.gather(*(_findings(each, seconds) for each in setup.sources.values()))
    return [finding for findings in found for finding in findings]


async def _findings(source: SourceConfig, seconds: float) -> list[Finding]:
    subject, doubts = f"source {source.name}", list[str]()
    remedy = f"Check the far end, and the keys of [sources.{source.name}]."
    try:
        async with asyncio.timeout(seconds):
            said = await source.adapter.probe(source.settings, doubts.append)
    except TimeoutError:
        return [Finding("failed", subject, f"no answer in {seconds:g} s", remedy)]
    except DeliveryError as error:
        return [Finding("failed", subject, str(error), remedy)]
    except Exception as error:  # whose text, unlike a DeliveryError's, may hold a secret
        message = f"its probe crashed with {type(error).__name__}"
        return [Finding("failed", subject, message, "Report it to the source's author.")]
    if said is None:
        return [Finding("skipped", subject, "it cannot be probed; the daemon alarms if it is down")]
    warnings = (Finding("warning", subject, doubt, remedy) for doubt in doubts)
    return [Finding("ok", subject, said), *warnings]
