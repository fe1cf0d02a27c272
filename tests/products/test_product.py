import re

from gateway.store.cache import ProductCache
from tests.samples import alert


async def subject(rig, text):
    """As it is read back after a restart, which must be as it first went out."""
    product_id = await rig.submit(text)
    stored = rig.query(ProductCache(None, lambda: rig.gateway.setup).load, product_id)
    assert stored.subject == (await rig.gateway.product_cache.get(product_id)).subject
    return stored.subject


async def test_a_subject_names_the_coasts_under_lower_alerts_too(rig):
    await rig.start()
    second = re.search(r"(?s)CAZ006.*", alert("advisory", zones="CAZ006"))[0]
    assert await subject(rig, f"{alert()}\n{second}") == (
        "Tsunami Warning: Oregon; Tsunami Advisory: California"
    )


async def test_a_cancellation_that_leaves_zones_warned_says_so(rig):
    await rig.start()
    await rig.submit(alert())
    assert await subject(rig, alert(None, ends="warning", zones="ORZ021")) == (
        "Tsunami Cancellation: Oregon (other alerts may remain)"
    )
    assert await subject(rig, alert(None, ends="warning", zones="ORZ022")) == (
        "Tsunami Cancellation: Oregon"
    )


async def test_a_cancellation_with_damaged_zones_clears_no_whole_coast(rig):
    await rig.start()
    text = alert(None, ends="warning", zones="ORZ021-O22")
    assert (await subject(rig, text)).endswith("(other alerts may remain)")
