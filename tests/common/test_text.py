import codecs

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.common.text import decode

TEXT = "name;área\r\nDefensa Civil;Añasco \u2013 Mayagüez\r\n"


@pytest.mark.parametrize(
    "encoding",
    [
        "utf-8",
        "utf-8-sig",
        "cp1252",
        "utf-16",
        "utf-16-le",
        "utf-16-be",
        "utf-32",
        "utf-32-le",
        "utf-32-be",
    ],
)
def test_every_usual_encoding_gives_the_same_text(encoding):
    assert decode(TEXT.encode(encoding)) == TEXT


def test_big_endian_marks_are_honoured():
    assert decode(codecs.BOM_UTF16_BE + "津波".encode("utf-16-be")) == "津波"
    assert decode(codecs.BOM_UTF32_BE + "津波".encode("utf-32-be")) == "津波"


def test_one_legacy_byte_does_not_garble_a_utf8_file():
    assert decode("Añasco Mayagüez ".encode() + b"\xe1rea") == "Añasco Mayagüez área"


def test_zero_padding_is_not_taken_for_a_wide_encoding():
    assert decode(b"WARNING" + bytes(500)).rstrip("\0") == "WARNING"


@settings(derandomize=True, deadline=None)
@given(st.sampled_from([b"", codecs.BOM_UTF8, codecs.BOM_UTF16, codecs.BOM_UTF32]), st.binary())
def test_any_bytes_give_text_that_can_be_written_out_again(mark, data):
    text = decode(mark + data)
    assert text.encode().decode() == text
