"""Which texts the `atom` source takes, in which order, and which gaps it notices."""

import pytest
from aiohttp import web

from tests.adapters.atom_support import (
    FEED,
    LONG_AGO,
    PORTAL,
    Centre,
    dripping,
    entry,
    feed,
    message,
    path_of,
    polling,
    restarted,
)
from tests.rig import until
from tests.samples import information


@pytest.fixture
async def centre():
    async with Centre() as made:
        yield made


async def test_each_text_is_fetched_once_and_polls_are_conditional(centre):
    first = centre.publish(1)
    async with polling(centre.origin) as inlet:
        await inlet.wait_for(1)
        second = centre.publish(2)
        assert await inlet.wait_for(2) == [first, second]
        await centre.polled()
    assert centre.unchanged and centre.asked.keys() == {FEED, path_of(1), path_of(2)}
    assert centre.asked[path_of(1)] == centre.asked[path_of(2)] == 1
    assert (inlet.alarms, inlet.downs, inlet.ups) == ([], [], 1)


async def test_a_link_to_another_host_is_asked_of_the_feeds_host(centre):
    async with Centre() as other, polling(centre.origin) as inlet:
        other.store(1)
        centre.pages[FEED] = feed(entry(other.origin + path_of(1)))
        await until(lambda: inlet.downs)
        assert f"names another host, {other.origin}" in inlet.downs[0]
        assert [centre.store(1)] == await inlet.wait_for(1)
        assert not other.asked


@pytest.mark.parametrize("href", ["texts/a.txt", "/texts/a.txt", "../texts/a.txt?x=1"])
async def test_a_relative_link_is_followed(centre, href):
    centre.pages |= {FEED: feed(entry(href)), "/texts/a.txt": (text := message(1))}
    async with polling(centre.origin) as inlet:
        assert await inlet.wait_for(1) == [text]


@pytest.mark.parametrize(
    ("page", "reason"),
    [(404, "HTTP 404"), (PORTAL, "HTML"), (b"", "empty"), (dripping, "within 0.3 s")],
)
async def test_a_text_that_is_not_there_yet_is_alarmed_and_taken_later(centre, page, reason):
    centre.show(1)
    centre.pages[path_of(1)] = page
    async with polling(centre.origin, timeout_seconds=0.3) as inlet:
        await until(lambda: inlet.downs and centre.unchanged)
        assert reason in inlet.downs[0] and path_of(1) in inlet.downs[0] and not inlet.ups
        assert [centre.store(1)] == await inlet.wait_for(1)
        await until(lambda: inlet.ups)


async def test_a_text_with_no_heading_is_handed_in_once_for_quarantine(centre):
    async def changing(request):
        return web.Response(text=f"A warning that lost its heading, {centre.asked.total()}\n")

    centre.show(1)
    centre.pages[path_of(1)] = changing
    async with polling(centre.origin) as inlet:
        await until(lambda: centre.asked[path_of(1)] > 6)
    assert len(inlet.texts) == 1 and "no WMO heading" in inlet.downs[0]


async def test_a_text_is_still_asked_for_after_its_entry_has_gone(centre):
    centre.show(1)
    async with polling(centre.origin) as inlet:
        await until(lambda: inlet.downs)
        second = centre.publish(2)
        await until(lambda: inlet.alarms and inlet.ups)
        first = centre.store(1)
        assert await inlet.wait_for(2) == [second, first]
    assert [alarm[:5] for alarm in inlet.alarms] == ["text:"]


async def test_an_entry_that_is_corrected_in_place_is_taken_again(centre):
    centre.publish(1)
    async with polling(centre.origin) as inlet:
        await inlet.wait_for(1)
        corrected = centre.store(1)
        centre.pages[FEED] = feed(entry(path_of(1), minute=1))
        assert (await inlet.wait_for(2))[1] == corrected
    assert not inlet.alarms


async def test_a_text_that_changes_under_the_same_entry_is_taken_again(centre):
    centre.publish(1)
    async with polling(centre.origin, recheck_seconds=0.1) as inlet:
        await inlet.wait_for(1)
        assert [centre.store(1)] == (await inlet.wait_for(2))[1:]


async def test_two_products_with_one_number_and_id_are_both_taken(centre):
    centre.publish(1, "WEHW40")
    async with polling(centre.origin) as inlet:
        await inlet.wait_for(1)
        centre.publish(1, "WEGM40")
        await inlet.wait_for(2)
        centre.publish(1, "WEGM40", "another")
        await inlet.wait_for(3)
    assert not inlet.alarms


async def test_a_gap_is_alarmed_and_filled_and_the_newest_does_not_wait(centre):
    first = centre.publish(1)
    async with polling(centre.origin, timeout_seconds=60) as inlet:
        await inlet.wait_for(1)
        centre.pages |= {path_of(number): dripping for number in range(2, 8)}
        missed, newest = centre.store(8), centre.publish(9)
        assert await inlet.wait_for(3) == [first, newest, missed]
        assert [centre.publish(10)] == (await inlet.wait_for(4))[3:]
    [alarm] = inlet.alarms
    assert alarm.startswith("gap:") and "messages 2 to 8 of WEPA41" in alarm


async def test_a_wide_gap_is_not_asked_for_in_full_or_for_ever(centre):
    centre.publish(900)
    async with polling(centre.origin, retry_minutes=0.002) as inlet:
        await until(lambda: sum("no longer" in alarm for alarm in inlet.alarms) == 20)
        del centre.asked[path_of(899)]
        await centre.polled()
    assert "the last 20" in inlet.alarms[0] and not inlet.downs
    assert not centre.asked[path_of(899)] and not centre.asked[path_of(879)]


async def test_a_message_that_another_product_pushed_out_is_found(centre):
    centre.publish(1, "WEHW40")
    async with polling(centre.origin) as inlet:
        await inlet.wait_for(1)
        hidden = [centre.store(2, "WEHW40"), centre.store(3, "WEHW40", level=None, ends="warning")]
        shown = centre.publish(1, "WEGM40")
        assert (await inlet.wait_for(4))[1:] == [shown, *reversed(hidden)]
        await until(lambda: inlet.alarms)
    assert "messages 2 to 3 of WEHW40" in inlet.alarms[0]


async def test_a_product_that_is_named_in_full_is_found_though_no_poll_showed_it(centre):
    async with polling(centre.origin, products=["wegm40"]) as inlet:
        await until(lambda: inlet.ups)
        hidden = centre.store(1, "WEGM40")
        centre.publish(4, "WEHW40")
        await until(lambda: inlet.alarms)
        await centre.polled()
    assert hidden in inlet.texts and not centre.asked[path_of(3, "WEHW40")]
    assert len(inlet.alarms) == 1


async def test_a_text_that_was_not_wanted_is_taken_once_products_is_widened(centre):
    text = centre.publish(1)
    async with polling(centre.origin, products=["SE*"]) as inlet:
        await until(lambda: inlet.ups)
    async with polling(centre.origin, restarted(inlet), products=["TSU*"]) as inlet:
        assert await inlet.wait_for(1) == [text]


async def test_a_gap_is_alarmed_where_links_hold_no_number(centre):
    async with polling(centre.origin) as inlet:
        for count, number in enumerate([1, 2, 1, 4], 1):
            centre.pages |= {"/latest.txt": message(number), FEED: feed(entry("latest.txt", count))}
            await inlet.wait_for(count)
        await until(lambda: inlet.alarms)
    assert len(inlet.alarms) == 1 and "messages 2 to 3 of WEPA41 from PAAQ" in inlet.alarms[0]


async def test_a_gap_across_a_restart_is_seen_and_what_was_pending_is_asked_again(centre):
    centre.publish(1)
    async with polling(centre.origin) as inlet:
        await until(lambda: inlet.ups)
    third = centre.publish(3)
    async with polling(centre.origin, restarted(inlet)) as inlet:
        await until(lambda: inlet.ups)
    assert inlet.texts == [third] and "message 2 of" in inlet.alarms[0]
    second = centre.store(2)
    async with polling(centre.origin, restarted(inlet)) as inlet:
        assert await inlet.wait_for(1) == [second]
        await centre.polled()
    async with polling(centre.origin, restarted(inlet)) as inlet:
        await until(lambda: inlet.ups)
    assert not inlet.texts and not inlet.alarms


async def test_a_start_in_a_live_event_takes_the_newest_and_then_what_is_recent(centre):
    centre.store(1, issued=LONG_AGO)
    earlier, newest = {centre.store(number) for number in (2, 3, 4)}, centre.publish(5)
    async with polling(centre.origin) as inlet:
        await inlet.wait_for(4)
        await centre.polled()
    assert inlet.texts[0] == newest and set(inlet.texts[1:]) == earlier
    assert "messages 1 to 4" in inlet.alarms[0]


async def test_a_start_long_after_an_event_asks_for_none_of_its_history(centre):
    centre.publish(35, issued=LONG_AGO)
    async with polling(centre.origin) as inlet:
        await until(lambda: inlet.ups)
        await centre.polled()
    assert centre.asked.keys() == {FEED, path_of(35)} and not inlet.alarms


async def test_a_long_feed_gives_its_recent_entries_with_the_newest_first(centre):
    old = [f"/old/{number}.txt" for number in range(2000)]
    centre.pages |= dict.fromkeys(old, information(issued=LONG_AGO))
    first, second = centre.store(1), centre.store(2)
    centre.pages[FEED] = feed(*map(entry, old), entry(path_of(1), 1), entry(path_of(2), 2))
    async with polling(centre.origin) as inlet:
        await until(lambda: len(centre.asked) == 51)
        await centre.polled()
    assert inlet.texts == [second, first] and not inlet.alarms and len(centre.asked) == 51
