import os
import time
from datetime import UTC, datetime, timedelta

from gateway.intake.spool import MAX_FILE_BYTES
from gateway.store import held, products
from tests.rig import until
from tests.samples import alert, information


def rename_in(rig, name, data):
    temporary = rig.spool / f"{name}.tmp"
    temporary.write_bytes(data if isinstance(data, bytes) else data.encode())
    temporary.rename(rig.spool / name)


async def swept(rig):
    """Returns once the spool has been looked at, shown by a file that went through it."""
    rename_in(rig, "marker", information())
    await until(lambda: not (rig.spool / "marker").exists())


def warnings(rig):
    return [a.text for a in rig.gts.arrivals if a.subject.startswith("WEPA41")]


async def test_a_file_renamed_in_is_sent_and_removed(rig):
    rig.configure(intake="settle_seconds = 600")
    await rig.start()
    await rig.call("GET", "/healthz")
    rename_in(rig, "a.txt", text := alert())
    assert (await rig.gts.wait_for(1))[0].text == text
    await until(lambda: not list(rig.spool.iterdir()))


async def test_a_file_that_is_still_open_is_not_read_even_if_it_looks_whole(rig):
    rig.configure(intake="settle_seconds = 0")
    await rig.start()
    await swept(rig)
    first, rest = alert(), "\nA second part follows.\n"
    with (rig.spool / "slow.txt").open("w") as file:
        print(first, end="", file=file, flush=True)
        await swept(rig)
        assert not rig.deliveries(product="WEPA41")
        file.write(rest)
    assert await until(lambda: warnings(rig)) == [first + rest]


async def test_a_file_written_piece_by_piece_is_read_whole(rig):
    rig.configure(intake="settle_seconds = 1")
    await rig.start()
    text = alert()
    for start in range(0, len(text), 120):
        with (rig.spool / "slow.txt").open("a") as file:
            file.write(text[start : start + 120])
        await swept(rig)
    assert await until(lambda: warnings(rig)) == [text]


async def test_a_backlog_goes_in_the_order_of_issue(rig):
    rig.spool.mkdir()
    warning = alert(issued=datetime.now(UTC) - timedelta(minutes=30))
    (rig.spool / "a.txt").write_text(cancellation := alert(None, ends="warning"))
    (rig.spool / "b.txt").write_text(warning)
    await rig.start()
    await rig.gts.wait_for(2)
    assert warnings(rig) == [warning, cancellation]


async def test_each_product_in_a_file_is_taken_and_junk_is_quarantined(rig):
    await rig.start()
    texts = [alert(), alert("advisory", ends="warning")]
    rename_in(rig, "stream", "".join(f"\x01\r\r\n00{n} \r\r\n{t}\x03" for n, t in enumerate(texts)))
    rename_in(rig, "junk", "These are the minutes of a meeting, and not a bulletin at all.")
    await rig.gts.wait_for(2)
    assert warnings(rig) == texts
    assert (await until(lambda: rig.query(held.latest)))[0].source == "spool junk"


async def test_a_file_over_the_limit_is_kept_aside(rig):
    await rig.start()
    rename_in(rig, "huge", b"x" * (MAX_FILE_BYTES + 1))
    await until(lambda: not list(rig.spool.iterdir()))
    (kept,) = (rig.folder / "state/quarantine").iterdir()
    assert kept.stat().st_size == MAX_FILE_BYTES + 1
    assert "limited to 4 MB" in rig.query(held.latest)[0].reason


async def test_a_link_is_not_followed_and_a_temporary_file_is_left_alone(rig):
    await rig.start()
    (rig.folder / "private.txt").write_text(alert())
    (rig.spool / "link").symlink_to(rig.folder / "private.txt")
    (rig.spool / ".hidden").write_text(alert())
    assert "symbolic link" in (await until(lambda: rig.alarms("intake")))[0].message
    await swept(rig)
    assert not rig.deliveries(product="WEPA41")


async def test_a_folder_that_goes_and_returns_is_watched_again(rig):
    await rig.start()
    rig.spool.rmdir()
    await until(lambda: rig.alarms("intake"))
    rig.spool.mkdir()
    rename_in(rig, "a.txt", text := alert())
    assert await until(lambda: warnings(rig)) == [text]
    await until(lambda: not rig.alarms("intake"))


async def test_a_file_that_intake_fails_on_is_quarantined_and_holds_up_no_other(rig, monkeypatch):
    def add(tx, product, *more, real=products.add):
        if "Unlucky" in product.text:
            raise RuntimeError("a fault")
        return real(tx, product, *more)

    monkeypatch.setattr(products, "add", add)
    rig.spool.mkdir()
    earlier = datetime.now(UTC) - timedelta(minutes=5)
    (rig.spool / "a.txt").write_text(alert(extra="Unlucky", issued=earlier))
    (rig.spool / "b.txt").write_text(text := alert())
    await rig.start()
    await until(lambda: not list(rig.spool.iterdir()), 8)
    assert await until(lambda: warnings(rig)) == [text]
    assert "a fault" in rig.query(held.latest)[0].reason
    assert (await rig.post(alert(extra="Unlucky")))[0] == 422


async def test_a_cancellation_waits_for_a_warning_that_lacks_its_end_mark(rig):
    rig.configure(intake="settle_seconds = 0.2")
    await rig.start()
    await swept(rig)
    (rig.spool / "a.txt").write_text(alert().removesuffix("\n$$\n"))
    rename_in(rig, "b.txt", cancellation := alert(None, ends="warning"))
    await until(lambda: len(warnings(rig)) == 2)
    assert warnings(rig)[1] == cancellation


async def test_a_warning_dated_in_the_future_stays_ahead_of_its_cancellation(rig):
    rig.spool.mkdir()
    (rig.spool / "a.txt").write_text(warning := alert(issued=datetime.now(UTC) + timedelta(days=1)))
    written = time.time() - 600
    os.utime(rig.spool / "a.txt", (written, written))
    (rig.spool / "b.txt").write_text(cancellation := alert(None, ends="warning"))
    await rig.start()
    await rig.gts.wait_for(2)
    assert warnings(rig) == [warning, cancellation]
