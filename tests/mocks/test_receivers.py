"""The mocks against clients that are not ours."""

import asyncio
import json
import smtplib
import socket
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from gateway.cli import app
from gateway.mocks import GtsReceiver, SmtpReceiver

MAIL = b"From: a@example.org\r\nDate: Sun, 14 Mar 2027 03:12:00 GMT\r\nSubject: Hi\r\n\r\nText\r\n"
COMMAND = "import typer; from gateway.cli.mock import mock; typer.run(mock)"


def frame(envelope=b"\x01\r\r\n007\r\r\nNTXX98 PHEB 140312\r\r\nCHECK\r\r\n\x03"):
    return b"%08dAN%b" % (len(envelope), envelope)


def write(port, *pieces):
    with socket.create_connection(("127.0.0.1", port), 5) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for piece in pieces:
            connection.sendall(piece)


def sendmail(port, recipients, mail=MAIL):
    with smtplib.SMTP("127.0.0.1", port, "client.example.org", timeout=5) as client:
        return client.sendmail("a@example.org", recipients, mail)


async def test_frames_are_read_however_the_stream_is_cut():
    async with GtsReceiver() as switch:
        pieces = [bytes([byte]) for byte in frame()]
        await asyncio.to_thread(write, switch.port, *pieces, frame() * 2)
        arrivals = await switch.wait_for(3)
    assert {(got.key, got.text) for got in arrivals} == {("007", "NTXX98 PHEB 140312\nCHECK\n")}
    assert switch.errors == []


@pytest.mark.parametrize(
    ("stream", "error"),
    [
        (b" " + frame()[1:], "eight digits"),
        (frame().replace(b"AN", b"ZZ"), "type"),
        (b"99999999AN", "over 500000"),
        (frame().replace(b"\x01", b"?"), "no SOH"),
        (frame().replace(b"007", b"00A"), "sequence number"),
        (frame().replace(b"CHECK", b"CHECKS"), "ETX"),
        (frame().replace(b"CHECK", b"CH\nCK"), "line end"),
        (frame().replace(b"NTXX98", b"HELLO!"), "not a WMO heading"),
        (frame()[:20], "20 bytes into a frame"),
    ],
)
async def test_a_wrong_frame_is_reported(stream, error):
    async with GtsReceiver() as switch:
        await asyncio.to_thread(write, switch.port, stream)
        await switch.wait_until(lambda: switch.errors)
    assert error in switch.errors[0]


async def test_a_second_connection_replaces_the_first():
    async with GtsReceiver() as switch:
        reader, writer = await asyncio.open_connection(switch.host, switch.port)
        await asyncio.to_thread(write, switch.port)
        assert await asyncio.wait_for(reader.read(), 5) == b""
        writer.close()


@pytest.mark.parametrize(
    ("mail", "error"),
    [
        (MAIL + b"bare\nline\r\n", "CRLF"),
        (MAIL + "ñ\r\n".encode(), "8-bit"),
        (MAIL + b"x" * 1200, "Line too long"),
        (MAIL.replace(b"Date", b"Day"), "Date"),
    ],
)
async def test_a_malformed_mail_is_refused(mail, error):
    async with SmtpReceiver() as relay:
        with pytest.raises(smtplib.SMTPDataError):
            await asyncio.to_thread(sendmail, relay.port, ["b@example.org"], mail)
    assert error in relay.errors[0]
    assert relay.arrivals == []


def test_the_command_prints_each_arrival_and_stops_cleanly():
    arguments = ["smtp:0", "gts:0", "--json", "--refuse", "c@example.org=450"]
    with subprocess.Popen(
        [sys.executable, "-c", COMMAND, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        try:
            smtp, gts = (int(process.stderr.readline().rpartition(b":")[2]) for _ in range(2))
            refused = sendmail(smtp, ["b@example.org", "c@example.org"])
            write(gts, frame())
            mail, bulletin = (json.loads(process.stdout.readline()) for _ in range(2))
        finally:
            process.terminate()
    assert refused["c@example.org"][0] == 450
    assert (mail["address"], mail["subject"], mail["text"]) == ("b@example.org", "Hi", "Text\n")
    assert (bulletin["kind"], bulletin["key"], process.returncode) == ("gts", "007", 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["telex"], "no kind of receiver; choose from"),
        (["gts:0", "--host", "not an address"], "loopback only"),
        (["gts:{taken}"], "name another port"),
    ],
)
def test_the_command_explains_a_mistake(arguments, message):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        arguments = [text.format(taken=taken.getsockname()[1]) for text in arguments]
        result = CliRunner().invoke(app, ["mock", *arguments])
    assert (result.exit_code, result.stderr.count("\n")) == (1, 1)
    assert message in result.stderr
