"""AFTN: addressees, the character set, and parts."""

import re
from string import ascii_uppercase

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.aftn import AftnAdapter
from adapters.aftn import adapter as aftn
from gateway.mocks.aftn import AftnReceiver
from gateway.testing import WARNING, AdapterContract, make_delivery, make_product
from tests import samples
from tests.characters import ANY_CHARACTER
from tests.rig import until

HEADING = "WEPA41 PAAQ 140312\n"
LONG = WARNING + "".join(f"Wave {n} reaches the coast within the hour.\n" for n in range(150))
ADDRESSEES = [f"XXX{letter}YMYX" for letter in ascii_uppercase]
CHECK = b"\x01GTA0001 14031200\r\n\x02CH\r\n\x0b\x03"
FROM_SWITCH = b"\x01GTA0002 14031200\r\nFF XXXXYQYX\r\n140312 XXXXYFYX\r\n\x02%b\r\n\x0b\x03"


def messages(arrival):
    return arrival.raw.decode().split("\x03")[:-1]


class TestAftn(AdapterContract):
    adapter_type = AftnAdapter
    address = "XXXAYMYX"

    def make_receiver(self):
        return AftnReceiver()

    def settings(self, receiver):
        return {
            "host": receiver.host,
            "port": receiver.port,
            "origin": "xxxxyqyx",
            "priority": "DD",
        }

    @pytest.fixture
    def send(self, adapter, receiver):
        async def send(text, **product):
            before = len(receiver.arrivals)
            product = make_product(text, **product)
            await adapter.send(make_delivery(product=product, address=self.address))
            return (await receiver.wait_for(before + 1))[-1]

        return send

    @pytest.mark.parametrize(
        "address", ["XXXX", "XXXXYMY1", "XXXAYMYX XXXBYMYX", "NNNNYMYX", "ÑXXXYMYX"]
    )
    async def test_a_refused_address_is_not_worth_retrying(self, address):
        """A switch gives no answer, so a bad address must be caught in the list."""
        with pytest.raises(ValueError, match="eight letters"):
            AftnAdapter.clean_address(address)

    async def test_a_message_has_the_ia5_layout(self, send):
        assert re.fullmatch(
            rb"\x01TGA0001 \d{8}\r\nDD XXXAYMYX\r\n\d{6} XXXXYQYX\r\n"
            rb"\x02WEPA41 PAAQ 140312\r\nCHECK\r\n\x0b\x03",
            (await send(HEADING + "Check\n")).raw,
        )

    @pytest.mark.parametrize(
        ("written", "sent"),
        [
            ("Evacúe a Añasco, Hawaiʻi", "EVACUE A ANASCO, HAWAI'I"),  # noqa: RUF001
            ("ORZ021>023-030>032-140412-", "ORZ021 TO 023-030 TO 032-140412-"),
            ("waves > 3 m or <0.3 m", "WAVES MORE THAN 3 M OR LESS THAN 0.3 M"),
            ("waves >=1 m", "WAVES AT LEAST 1 M"),
            ("1½ m at 45°N", "1 1/2 M AT 45 DEG N"),
            ("* desk@example.org; $$ 津", "- DESK(AT)EXAMPLE.ORG, == ?"),
            ("zczczc nnnnnnnn +:+:+: ;;;;", "ZCZ CZC NNN NNN NN +:+ :+: ,,, ,"),
            ("a\x02b\x03c", "A?B?C"),
            ("//END PART 01//", "/ /END PART 01//"),
            ("X" * 69, "X" * 69),
            ("X" * 70, "X" * 69 + "\nX"),
            ("X" * 64 + " 10.5M", "X" * 64 + "\n10.5M"),
        ],
    )
    async def test_text_is_put_in_the_character_set(self, send, written, sent):
        assert (await send(f"{HEADING}{written}\n")).text == f"{HEADING}{sent}\n"

    @pytest.mark.parametrize(("size", "parts"), [(1800, 1), (1801, 2)])
    async def test_one_character_over_the_limit_is_split_not_dropped(self, send, size, parts):
        text = HEADING + ("X" * 58 + "\n") * 29
        text += "Y" * (size - len(text) - text.count("\n") - 2) + "\n"
        arrival = await send(text)
        assert (arrival.text, len(messages(arrival))) == (text, parts)

    async def test_every_part_of_a_test_is_numbered_labelled_and_not_urgent(self, send):
        arrival = await send(LONG, status="test")
        parts = messages(arrival)
        assert [re.search("//END PART (.*)//", part)[1] for part in parts] == [
            "01",
            "02",
            "03",
            "04",
            "05/05",
        ]
        assert [part[1:8] for part in parts] == [f"TGA000{n}" for n in range(1, 6)]
        assert all("\x02TEST..." in part and "\r\nGG " in part for part in parts)
        assert arrival.text.partition("\n")[2] == LONG.upper().replace("$", "=")

    async def test_a_batch_that_was_never_read_is_repeated_whole(self, adapter, receiver):
        receiver.behaviour = "stall"
        product = make_product(LONG)
        receipts = await adapter.send_batch(
            [make_delivery(product=product, address=to) for to in ADDRESSEES[:21]]
        )
        receiver.disconnect()
        receiver.behaviour = "accept"
        assert [arrival.address for arrival in await receiver.wait_for(21)] == ADDRESSEES[:21]
        assert len(receipts) == 21

    @pytest.mark.parametrize(
        ("pieces", "shown"),
        [
            ([CHECK, FROM_SWITCH % b"SVC QTA MIS TGA0007", CHECK], "SVC QTA MIS TGA0007"),
            ([b"\x01GTA0002\r\n\x02S", b"VC ADS\r\nUNKNOWN XXXA\x0b\x03"], "SVC ADS UNKNOWN XXXA"),
            ([b"ZCZC GTA003\r\nSVC LR TGA004\r\n\n\nNNNN"], "GTA003 SVC LR TGA004"),
            ([b"QTA RPT \x1b[2J\xff\x00TGA0009"], "QTA RPT [2J TGA0009"),
            ([FROM_SWITCH % b"SVC ONE", FROM_SWITCH % b"SVC TWO"], "SVC ONE | SVC TWO"),
            ([b"SVC " + b"X" * 200_000], "SVC " + "X" * 396 + " [...]"),
        ],
        ids=["among checks", "in pieces", "ITA-2", "unframed", "two", "endless"],
    )
    async def test_a_service_message_is_an_alarm(self, adapter, receiver, send, pieces, shown):
        await send(HEADING)
        (connection,) = receiver.connections
        for piece in pieces:
            connection.write(piece)
        alarms = await until(lambda: adapter.context.alarms)
        assert alarms == [f"the AFTN switch sent a service message: {shown}"]
        await send(HEADING)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    st.lists(
        st.text(ANY_CHARACTER)
        | st.sampled_from(["N" * 75, "zczc", "+:", ";;", "\n", "word " * 400])
    )
)
def test_any_text_makes_messages_that_a_switch_takes_and_keeps_its_letters(pieces):
    text = HEADING + "".join(pieces)
    switch, head = AftnReceiver(), "\x01TGA0001 14031200\r\nGG XXXAYMYX\r\n140312 XXXXYQYX\r\n\x02"
    for part in aftn._parts(make_product(text)):
        arrivals = switch.take_frame(bytearray(f"{head}{part}\x0b\x03".encode()))
    received = iter(arrivals[0].text)
    assert all(letter.upper() in received for letter in re.findall("[A-Za-z0-9]", text))


async def test_a_long_list_takes_several_messages_and_a_bad_row_holds_nobody_back(rig):
    async with AftnReceiver() as switch:
        rig.configure(
            f'[channels.air]\nadapter = "aftn"\nhost = "127.0.0.1"\nport = {switch.port}\n'
            'origin = "XXXXYQYX"',
            routes='[[routes]]\nchannels = ["air"]\nlists = ["focal"]\n',
            contacts="name,aftn\nBad,XX1\n" + "".join(f"{to},{to.lower()}\n" for to in ADDRESSEES),
        )
        await rig.start()
        await rig.submit(samples.alert())
        arrivals = await switch.wait_for(26)
        assert [entry.state for entry in await rig.settled()] == ["sent"] * 26
        next(iter(switch.connections)).write(FROM_SWITCH % b"SVC QTA OGN TGA0002 CORRUPT")
        (alarm,) = await until(lambda: [a for a in rig.alarms() if a.subject == "air"])
        assert alarm.message.endswith("SVC QTA OGN TGA0002 CORRUPT")
    assert sorted(arrival.address for arrival in arrivals) == ADDRESSEES
    assert ({arrival.key for arrival in arrivals}, switch.errors) == ({"TGA0001", "TGA0002"}, [])
