"""What an SMS says."""

from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import adapters.sms
from adapters.sms import SmsAdapter, SmsSettings, gsm
from adapters.sms.words import load_words
from gateway.bulletin.model import ProductType
from gateway.contract import Delivery, Level, Status
from gateway.mocks.formats import _ESCAPED, _GSM
from gateway.testing import make_product
from tests.characters import ANY_CHARACTER

BUILT_IN = SmsSettings()


def compose(product, *, ask_for_reply=False, settings=BUILT_IN):
    link = "http://127.0.0.1/ack" if ask_for_reply else None
    return SmsAdapter.preview(settings, Delivery(product=product, key="k", acknowledge_url=link))


def is_one_segment(text):
    return _GSM.fullmatch(text) and len(text) + len(_ESCAPED.findall(text)) <= 160


def test_a_warning_gives_level_then_area_then_action():
    assert compose(make_product(places=["Oregon", "Washington"])).startswith(
        "TSUNAMI WARNING: Oregon, Washington. Go to high ground"
    )


def test_spanish_keeps_the_accents_that_gsm_has():
    text = compose(make_product(language="es", places=["Perú", "México", "Hawai\u02bbi", "Cañas"]))
    assert text.startswith("AVISO DE TSUNAMI: Peru, México, Hawai'i, Cañas. Vaya")


def test_a_language_without_a_template_gets_english():
    assert compose(make_product(language="fr")) == compose(make_product())


@pytest.mark.parametrize("last", ["x", "€"])
def test_one_septet_over_the_limit_drops_a_place_and_nothing_else(last):
    room = 160 - len(compose(make_product(places=["Oregon", "x"])))
    full = compose(make_product(places=["Oregon", "x" * room + "x"]))
    assert len(full) == 160
    over = compose(make_product(places=["Oregon", "x" * (room + (last == "x")) + last]))
    assert over == full.replace(", " + "x" * (room + 1), " +1 more")


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.sampled_from(Status),
    st.sampled_from(Level),
    st.sampled_from(["en", "es"]),
    st.lists(st.text(ANY_CHARACTER, max_size=90) | st.text("aó[€ ", max_size=30), max_size=30),
    st.none() | st.text(ANY_CHARACTER, min_size=1, max_size=400).map("x{}".format),
)
def test_any_product_is_one_segment_with_its_label_first(status, level, language, places, notice):
    product = make_product(status=status, level=level, language=language, places=places)
    text = compose(replace(product, notice=notice), ask_for_reply=True)
    assert is_one_segment(text)
    assert text.startswith(product.label)
    assert notice or level is Level.NONE or "TSUNAMI" in text.partition(":")[0]


@pytest.mark.parametrize("level", [*(lv for lv in Level if lv.is_alert), Level.CANCELLATION])
@pytest.mark.parametrize(("language", "words"), [("en", "Other coasts"), ("es", "Otras costas")])
def test_no_alert_or_cancellation_clears_other_coasts(level, language, words):
    places = [f"Island {n}" for n in range(40)]
    text = compose(make_product(level=level, language=language, places=places))
    assert words in text or level.is_alert
    assert f"+{40 - text.count('Island')} m" in text


def test_a_cancellation_that_was_cut_off_says_that_alerts_may_remain():
    product = make_product(level="cancellation")
    product = replace(product, bulletin=replace(product.bulletin, truncated=True))
    assert "alerts may remain" in compose(product)


@pytest.mark.parametrize("status", ["test", "exercise"])
def test_a_rehearsal_sends_nobody_uphill_and_asks_for_a_reply_only_if_one_counts(status):
    product = make_product(status=status)
    assert "high ground" not in compose(product) and "OK" not in compose(product)
    assert compose(product, ask_for_reply=True).endswith("Reply OK to confirm.")


def test_a_cancellation_that_names_no_place_does_not_clear_an_ocean():
    product = make_product(level="cancellation", places=["Pacific"])
    bulletin = replace(product.bulletin, product_type=ProductType("WEPA40", "Sample", "Pacific"))
    assert "CANCELLATION: parts of Pacific." in compose(replace(product, bulletin=bulletin))


def test_a_notice_sends_its_subject():
    assert compose(replace(make_product(), notice="Channel gts is down")) == "Channel gts is down"


def test_the_built_in_templates_pass_the_checks_on_an_operators():
    assert load_words(Path(adapters.sms.__file__).with_name("templates")) == load_words()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_an_operator_overrides_one_key(tmp_path, encoding):
    (tmp_path / "ES.toml").write_bytes('[actions]\r\nwarning = "¡Evacúe!"\r\n'.encode(encoding))
    text = compose(make_product(language="es"), settings=SmsSettings(templates=tmp_path))
    assert text == "AVISO DE TSUNAMI: Oregon. ¡Evacue!"


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (f'actions.warning = "{"x" * 112}"', "actions.warning: together too long .* by 1"),
        ('actions.warnign = "Go"', "actions.warnign is not one of"),
        ('names.warning = ""', "names.warning must be text"),
        ('names.warning = "津波"', "GSM-7 cannot write"),
        ('actions.warning = "Leave {places}"', "placeholder"),
        ("[actions", "Expected"),
    ],
)
def test_a_bad_template_is_refused_with_its_file_and_cause(tmp_path, content, complaint):
    (tmp_path / "en.toml").write_text(content, "utf-8")
    with pytest.raises(ValueError, match=f"en.toml: .*{complaint}"):
        SmsSettings(templates=tmp_path)


def test_typographic_characters_become_plain_ones():
    assert gsm.spell("\u201cGo\u201d \u2014 now…\n20°") == '"Go" - now... 20 deg'
