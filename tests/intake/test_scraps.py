"""Input that is mostly junk: one alarm for it, and no delay for what is good."""

import threading

import pytest

from gateway.intake import sorting
from gateway.store import held
from tests.intake.test_sources import switch, write
from tests.intake.test_spool import rename_in, warnings
from tests.rig import free_port, until
from tests.samples import alert
from tests.servers import gts_frame


def framed(texts):
    return "".join(f"\x01\r\r\n{text}\r\r\n\x03" for text in texts)


def junk(count):
    return [f"scrap {number}" for number in range(count)]


@pytest.mark.parametrize("way", ["spool", "http", "source"])
@pytest.mark.parametrize("heading", ["", "WEPA41 PAAQ 010000\n"], ids=["bare", "headed"])
async def test_many_scraps_make_one_alarm_and_the_bulletin_among_them_goes_out(rig, way, heading):
    rig.configure(switch(port := free_port()))
    await rig.start()
    scraps, text = [heading + scrap for scrap in junk(3000)], alert()
    data = framed([*scraps[:1500], text, *scraps[1500:]])
    if way == "spool":
        rename_in(rig, "mixed", data)
    elif way == "http":
        status, answer = await rig.post(data)
        assert (status, len(answer["products"])) == (202, 2)
    else:
        await write(port, gts_frame(data, 1))
    (item,) = await until(lambda: rig.query(held.latest))
    assert "3,000 of its 3,001 pieces" in item.reason
    assert b"scrap 2999" in item.text
    assert await until(lambda: warnings(rig)) == [text]
    assert [alarm.kind for alarm in rig.alarms()] == ["held"]


@pytest.mark.parametrize("data", [b"\0" * 5000, b" \r\n", b"\x01\r\r\n001\r\r\n\x03"], ids=len)
async def test_a_file_without_any_text_is_not_removed_in_silence(rig, data):
    await rig.start()
    rename_in(rig, "blank", data)
    await until(lambda: not list(rig.spool.iterdir()))
    assert [item.text for item in rig.query(held.latest)] == [data]
    assert "spool blank" in rig.alarms("held")[0].message


async def test_a_warning_does_not_wait_for_a_large_file_but_a_cancellation_does(rig, monkeypatch):
    began, may_finish = threading.Event(), threading.Event()

    def split(data, real=sorting.split):
        if b"scrap" in data:
            began.set()
            may_finish.wait(20)
        return real(data)

    monkeypatch.setattr(sorting, "split", split)
    await rig.start()
    rename_in(rig, "large", framed(junk(20_000)))
    await until(began.is_set)
    rename_in(rig, "warning", alert())
    await until(lambda: warnings(rig))
    rename_in(rig, "end", alert(None, ends="warning"))
    rename_in(rig, "other", alert(wmo_id="WEHW40"))
    await until(lambda: not (rig.spool / "other").exists())
    assert (rig.spool / "end").exists()
    may_finish.set()
    await until(lambda: not list(rig.spool.iterdir()))
    assert len(rig.alarms("held")) == 1


async def test_a_run_of_junk_frames_is_gathered_and_none_is_lost(rig):
    rig.configure(switch(port := free_port(), check_sequence=False))
    await rig.start()
    await write(port, *(gts_frame(text, 1) for text in [*junk(2000), alert()]))
    await until(lambda: warnings(rig))
    await until(lambda: sum(item.text.count(b"scrap") for item in rig.query(held.latest)) == 2000)
    assert len(rig.alarms("held")) < 20
