"""Which telephone numbers SMS and fax take."""

import pytest

from adapters.telephone import clean_number


@pytest.mark.parametrize(
    "written",
    [
        "+1 (808) 555-0100",
        "'+18085550100",
        '="+18085550100"',
        "\u202a+1\u00a0808\u2011555\u20110100\u202c",
        "tel:+1.808.555.0100",
        "(+1) 808 555 0100",
    ],
)
def test_a_number_is_put_in_e164(written):
    assert clean_number(written) == "+18085550100"


@pytest.mark.parametrize(
    ("written", "complaint"),
    [
        ("1.80856E+10", "spreadsheet made"),
        ("18085550100.0", "spreadsheet made"),
        ("-1462", "spreadsheet made"),
        ("#ERROR!", "spreadsheet made"),
        ("18085550100", "dropped the +"),
        ("+1 555 0100", "wrong length"),
        ("+999 555 0100", "country code"),
        ("+1 808 555 0100 x12", "not a telephone number"),
        ("+1 808 555 O100", "not a telephone number"),
    ],
)
def test_a_mangled_number_is_explained(written, complaint):
    with pytest.raises(ValueError, match=complaint):
        clean_number(written)
