"""The NWWS, AFTN, file and fax receivers notice a sender's faults."""

import asyncio
import smtplib

import pytest

from gateway.mocks import RECEIVERS
from gateway.mocks.file import FileReceiver
from gateway.mocks.receiver import Breach

HEADING = b"WEPA41 PAAQ 140312\r\r\n"


def aftn(text, to=b"XXXAYMYX\r\n"):
    return b"\x01TGA0001 14031200\r\nGG %b140312 XXXXYQYX\r\n\x02%b\r\n\x0b\x03" % (to, text)


@pytest.mark.parametrize(
    ("kind", "stream", "error"),
    [
        ("nwws", b"\x01\r\r\n001\r\r\n" + HEADING + b"\x03", "a space"),
        ("nwws", b"\x01\r\r\n001 \r\r\n" + HEADING + b"TEXT\x03", "before ETX"),
        ("nwws", b"\x01\r\r\n001 \r\r\nA\n" + HEADING + b"\x03", "line end"),
        ("aftn", aftn(b"lower"), "holds 'l'"),
        ("aftn", aftn(b"NNNN"), "holds 'NNNN'"),
        ("aftn", aftn(b"X" * 70), "over 69"),
        ("aftn", aftn(b"X\r\n" * 600), "over 1800"),
        ("aftn", aftn(b"X\r\n" * 700), "over 2100"),
        ("aftn", aftn(b"X", (b"XXXAYMYX " * 6 + b"XXXAYMYX\r\n") * 3 + b"XXXAYMYX\r\n"), "21 addr"),
        ("aftn", aftn(b"X\r\n//END PART 02/02//"), "not part 1"),
        ("aftn", aftn(b"TEST\r\n//END PART 01//") + aftn(b"X\r\n//END PART 02/02//"), "label"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_frame_is_named(kind, stream, error):
    receiver, stream = RECEIVERS[kind](), bytearray(stream)
    with pytest.raises(Breach, match=error):
        while receiver.take_frame(stream) is not None:
            pass


@pytest.mark.parametrize(
    ("name", "content", "error"),
    [
        ("PAAQ00000001.ua", b"00000099AN\x01", "a length and 00"),
        ("PAAQ00000001.ua", b"0000009900\x01", "98 bytes short"),
        ("A_WEPA40PHEB140312_C_KWIN_20231114221320_000001-1-TSUPACUS.TXT", HEADING, "not match"),
        ("A_WEPA41.txt", HEADING, "file's name"),
        ("alert.xml", b"<alert/>", "not a CAP"),
        ("bulletin.txt", b"", "empty"),
    ],
)
async def test_a_wrong_file_is_named_and_left_where_it_is(tmp_path, name, content, error):
    (tmp_path / name).write_bytes(content)
    (tmp_path / "unfinished.tmp").touch()
    async with FileReceiver(tmp_path) as collector:
        await collector.wait_until(lambda: collector.errors)
        collector.behaviour = "refuse"
    (complaint,) = collector.errors
    assert error in complaint and (tmp_path / name).read_bytes() == content


async def test_a_fax_needs_a_number():
    def send(port):
        with smtplib.SMTP("127.0.0.1", port, "localhost", timeout=10) as client:
            mail = "From: a@example.org\nDate: Tue, 14 Nov 2023 22:13:20 GMT\n\nText\n"
            client.sendmail("a@example.org", ["desk@example.org"], mail)

    async with RECEIVERS["fax"]() as gateway:
        await asyncio.to_thread(send, gateway.port)
    assert "fax number" in gateway.errors[0] and gateway.arrivals == []
