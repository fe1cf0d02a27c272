import asyncio

from gateway.intake.folder_watch import FolderWatch
from tests.rig import until


async def test_catching_up_needs_no_turn_of_the_event_loop(tmp_path):
    """On a busy loop, the spool can have a file's contents before the news that it is open."""
    changes = []
    watch = FolderWatch(tmp_path, lambda: changes.append(True))
    running = asyncio.create_task(watch.run())
    await until(lambda: (tmp_path / "first").touch() or (tmp_path / "first").unlink() or changes)
    with (tmp_path / "slow.txt").open("w") as file:
        print("The first part", file=file, flush=True)
        watch.catch_up()
        assert watch.being_written == {"slow.txt"}
    watch.catch_up()
    assert not watch.being_written
    running.cancel()
