import asyncio
import os
from contextlib import suppress

import pytest

from tests.forked import command
from tests.samples import alert


async def on_a_terminal(*arguments, cwd):
    """With standard error on a terminal, and standard output redirected."""
    screen, line = os.openpty()
    shown = bytearray()

    def watch():
        with suppress(OSError):  # once every writer has gone
            while data := os.read(screen, 4096):
                shown.extend(data)

    watching = asyncio.create_task(asyncio.to_thread(watch))
    try:
        ran = await command(*arguments, cwd=cwd, env={"TERM": "xterm"}, terminal=os.ttyname(line))
    finally:
        os.close(line)
        await watching
        os.close(screen)
    ran.err = shown.decode()
    return ran


@pytest.mark.parametrize(
    ("arguments", "doing"),
    [(["inspect", "--json"], "Reading files"), (["cap", "--out", "cap"], "Writing CAP")],
)
async def test_many_files_show_a_bar_that_stays_out_of_the_output(tmp_path, arguments, doing):
    (tmp_path / "a").write_text(alert())
    (tmp_path / "b").write_text(alert(None, ends="warning"))
    ran = await on_a_terminal(*arguments, "a", "b", cwd=tmp_path)
    assert doing in ran.err and "2 of 2" in ran.err
    piped = await command(*arguments, "a", "b", cwd=tmp_path)
    assert (piped.out, piped.err) == (ran.out, "") and len(ran.out.splitlines()) == 2


async def test_long_work_on_the_store_shows_a_bar(rig):
    await rig.start()
    product = await rig.submit(alert())
    await rig.settled()
    await rig.stop()
    (rig.folder / "spare.toml").write_text('[gateway]\nstate_dir = "spare"')
    (rig.folder / "zones.dbx").write_text("no zones")
    for arguments, doing in [
        (["backup", "saved.db"], "Backing up"),
        (["restore", "saved.db", "-c", "spare.toml"], "Restoring"),
        (["migrate", "-c", "spare.toml"], "Moving"),
        (["zones", "import", "zones.dbx"], "Importing zones"),
        (["deliveries", "--csv"], "Exporting"),
        (["report", product], "Making the report"),
    ]:
        ran = await on_a_terminal(*arguments, cwd=rig.folder)
        assert doing in ran.err and doing not in ran.out, arguments
