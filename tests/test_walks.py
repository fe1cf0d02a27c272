"""The manual's shell examples, run by a shell as they are written, but on free ports."""

import asyncio
import os
import re
import signal
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from tests.drills.exercises.support import DUMMY, TEXTS, folder_of
from tests.rig import TOKEN, free_port
from tests.samples import alert

ROOT = Path(__file__).parents[1]


def examples(page):
    return re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.fixture
def shell(program, tmp_path):
    """Runs a script beside a `.venv` that has the command. Any line that fails, fails the test."""
    (programs := tmp_path / ".venv/bin").mkdir(parents=True)
    (programs / "activate").write_text(f'PATH="{programs}:$PATH"')
    (programs / "tsunami-gateway").write_text(f'#!/bin/sh\nexec "{sys.executable}" -m gateway "$@"')
    (programs / "tsunami-gateway").chmod(0o755)

    async def run(script):
        process = await asyncio.create_subprocess_exec(
            *(program("bash"), "-ec", script),
            cwd=tmp_path,
            env=os.environ | {"GATEWAY_TOKEN": TOKEN, "no_proxy": "*"},
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.STDOUT,
            start_new_session=True,
        )
        try:
            said, _ = await asyncio.wait_for(process.communicate(), 150)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        assert process.returncode == 0, said.decode()
        return said.decode()

    return run


def mock_part(page):
    """A walk-through's commands, from after the installation until it stops the mocks."""
    ports = {usual: free_port() for usual in (8080, 8081, 2525, 10001, 1143)}
    moves = ";".join(f"s/\\b{usual}\\b/{free}/" for usual, free in ports.items())
    kinds = {"smtp": ports[2525], "gts": ports[10001], "imap": ports[1143]}
    walk = "".join(examples(page)[1:]).partition("kill $(jobs -p)")[0]
    walk = re.sub(r" (smtp|gts|imap)\b", lambda kind: f"{kind[0]}:{kinds[kind[1]]}", walk)
    for written, done in {
        "cd my-gateway": f"cd my-gateway && sed -i '{moves}' gateway.toml",
        # A reader waits for the mocks to print, and copies the id from the screen.
        "tsunami-gateway deliveries": (
            "until grep -q 'harbour@.*sent\\|sent.*harbour@' daemon.log; do sleep 0.1; done\n"
            "tsunami-gateway deliveries"
        ),
        "tsunami-gateway waiting": "tsunami-gateway waiting | tee waiting.txt",
        "approve ID": "approve $(tail -1 waiting.txt | cut -d' ' -f1)",
    }.items():
        walk = walk.replace(written, done)
    return f"trap 'kill $(jobs -p); wait' EXIT\n{walk}"


@pytest.mark.parametrize("office", ["warning-centre", "focal-point"])
async def test_a_walk_through_leads_to_a_delivered_bulletin_and_a_report(shell, tmp_path, office):
    page = f"docs/start/{office}.md"
    said = await shell(mock_part(page))
    for promised in re.findall(r"```text\n(.*?)\n```", (ROOT / page).read_text(), re.DOTALL):
        assert promised in said
    assert re.search(r"mail +harbour@example.org +sent", said)
    assert ("Approved" in said) == (office == "focal-point")
    report = (tmp_path / "my-gateway/report.html").read_text()
    assert "REHEARSAL" in report and "1 of 3 confirmed" in report


async def test_each_way_of_handing_in_a_bulletin_works(rig, shell, program):
    program("curl")
    (rig.folder / "bulletin.txt").write_text(alert())
    (rig.folder / "travel-times.png").write_bytes(b"\x89PNG\r\n\x1a\n")
    await rig.start()

    async def follow(example):
        here = example.replace("http://127.0.0.1:8081", rig.admin)
        return await shell(f". .venv/bin/activate\n{here}")

    said = await follow(*examples("docs/how-to/intake.md"))
    assert "bulletin.txt: accepted" in said and '"duplicate"' in said
    await rig.settled()
    post, resend = examples("docs/reference/http-api.md")
    assert '"duplicate"' in await follow(post)
    assert "Queued" in await follow(resend)


async def test_the_page_on_exercises_plays_a_handbook(rig, shell):
    (rig.folder / "handbook").mkdir()
    folder_of(rig.folder / "handbook/big-wave", DUMMY, *TEXTS.values())
    (rig.folder / "islands.csv").write_text("name,email\nIsland desk,island@example.org\n")
    rig.configure('[lists.islands]\nfile = "islands.csv"')
    await rig.start()
    said = await shell(". .venv/bin/activate\n" + examples("docs/how-to/exercises.md")[0])
    assert "Started exercise big-wave: 4 messages" in said
    assert "Island desk" in (rig.folder / "big-wave.html").read_text()
