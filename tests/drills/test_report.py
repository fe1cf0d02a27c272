import pytest

from gateway.common.errors import GatewayError
from gateway.drills.report import Report, product_report, quarters, report_on
from gateway.drills.report.quarters import FIRST_USE
from gateway.store import bookmarks, commtests
from tests.drills.scenes import HOURS, START, TERMS, Scene, Sending
from tests.drills.support import at
from tests.samples import alert

QUARTER = 91 * 24 * HOURS


def confirmed(tx, *names, started=START, channel="mail", **terms):
    scene = Scene(tx, started, **terms)
    for name in names:
        scene.send(name, channel)
        scene.reply(name, channel)
    return scene


def results(report):
    return [criterion.result for criterion in report.criteria]


def outcomes(report):
    return {recipient.name: recipient.outcome for recipient in report.recipients}


def test_every_criterion_is_open_until_the_close(tx):
    scene = confirmed(tx, "Port")
    assert (scene.report().verdict, results(scene.report())) == ("open", ["open"] * 3)
    assert (scene.close().verdict, results(scene.report())) == ("pass", ["pass"] * 3)


@pytest.mark.parametrize(
    ("delivery", "result"),
    [
        ({"after": 60}, "pass"),
        ({"after": 61}, "fail"),
        ({"state": "failed"}, "fail"),
        ({"state": "queued"}, "fail"),
        ({"state": "superseded"}, "pass"),
        ({"state": "simulated", "after": 99}, "pass"),
        ({"state": "failed", "audience": "public"}, "pass"),
    ],
)
def test_each_path_must_carry_it_within_the_limit(tx, delivery, result):
    scene = confirmed(tx, "Port")
    scene.send("Port", "sms", **delivery)
    assert results(scene.close()) == [result, "pass", "pass"]


@pytest.mark.parametrize(("percent", "verdict"), [(75, "pass"), (76, "fail")])
def test_enough_must_confirm(tx, percent, verdict):
    scene = confirmed(tx, "A", "B", "C", confirmed_percent=percent)
    scene.send("D")
    report = scene.close()
    assert (report.verdict, report.criteria[2].measured) == (verdict, "3 of 4 (75%)")


def test_those_not_reached_are_named_with_the_reason(tx):
    scene = confirmed(tx, "Port", recipients=["No address"])
    scene.send("Dead", state="failed", detail="550 no such mailbox")
    scene.send("Dead", "sms", "simulated")
    scene.send("Uncalled", "voice")
    scene.send("Denies")
    scene.reply("Denies", failed=True, note="nothing came")
    scene.send("Phoned")
    scene.reply("Phoned", "", failed=True)
    reasons = {r.name: r.reason for r in scene.close().recipients if r.outcome == "not reached"}
    assert "no address" in reasons.pop("No address")
    assert reasons == {
        "Dead": "mail: failed: 550 no such mailbox; sms: a stub, which sends nothing",
        "Denies": "mail: reported failed: nothing came",
        "Phoned": "they say that it did not arrive",
        "Uncalled": "voice: on the roll",
    }


def test_a_circuit_reaches_only_those_who_say_so(tx):
    scene = Scene(tx, recipients=["Tokyo", "Silent"])
    scene.send("", "gts")
    scene.reply("Tokyo", "gts", via="QSL", received=START + 60)
    scene.reply("ZZZZ", "gts", via="QSL")
    report = scene.close()
    assert outcomes(report) == {"Silent": "not reached", "Tokyo": "confirmed"}
    (cell,) = report.recipients[1].cells
    assert (cell.sent, cell.acknowledged, cell.received) == (START + 0.05, START + 300, START + 60)


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize(("channel", "state"), [("mock", "delivered"), ("sms", "simulated")])
def test_mocks_and_stubs_reach_nobody_and_document_nothing(tx, channel, state, named):
    scene = Scene(tx, confirmed_percent=0)
    scene.send("", "news", "delivered")
    scene.send("", "gts")
    scene.send("Port", channel, state)
    scene.reply("Port", channel if named else "")
    report = scene.close()
    assert (report.verdict, report.tally.reached, report.tally.confirmed) == ("rehearsal", 0, 0)
    assert (report.recipients[0].rehearsed == "confirmed") == (channel == "mock")
    assert quarters(tx, START + QUARTER)[0].state == "missed"


def test_a_confirmation_on_a_mock_does_not_count_beside_real_paths(tx):
    scene = confirmed(tx, "Only mock", "Both", channel="mock")
    scene.send("Both")
    report = scene.close()
    assert outcomes(report) == {"Both": "unconfirmed", "Only mock": "not reached"}
    assert (report.verdict, report.rehearsed.confirmed) == ("fail", 2)


def test_late_word_is_shown_and_changes_no_result(tx):
    scene = confirmed(tx, "Port", confirmed_percent=30)
    scene.send("Slow")
    scene.send("Slower")
    at_the_close = scene.close()
    scene.reply("Slow", after=5 * HOURS)
    scene.reply("Slower", after=5 * HOURS, failed=True)
    scene.file()
    report = Report.from_json(scene.test.report)
    assert outcomes(report) == {"Port": "confirmed", "Slow": "late", "Slower": "not reached"}
    assert (report.verdict, report.criteria) == ("pass", at_the_close.criteria)


@pytest.mark.parametrize(
    "pruned", ["deliveries", "deliveries WHERE contact = 'A'", "products", "acknowledgements"]
)
def test_the_stored_copy_outlives_what_is_pruned(tx, pruned):
    scene = confirmed(tx, "A", "B")
    stored = scene.close()
    tx.execute(f"DELETE FROM {pruned}")
    scene.file()
    assert scene.report() == Report.from_json(scene.test.report) == stored


def test_a_copy_that_cannot_be_read_says_why():
    with pytest.raises(GatewayError, match="later release"):
        Report.from_json('{"version": 2}')
    with pytest.raises(GatewayError, match="damaged"):
        Report.from_json('{"version": 1')


def test_percentiles_are_measured_values_and_the_public_is_only_counted(tx):
    scene = Scene(tx)
    for n in range(1, 21):
        scene.send(f"Desk {n}", after=n)
        scene.send(f"Citizen {n}", audience="subscriber", after=100 + n)
    report = scene.close()
    sent = report.paths[0].sent
    assert (sent.count, sent.p50, sent.p95, sent.max) == (20, 10, 19, 20)
    assert (report.public[0].states, report.public[0].slowest_seconds) == ({"sent": 20}, 120)
    assert "citizen" not in report.to_json().lower()


def test_the_change_is_from_the_last_real_test(tx):
    first = confirmed(tx, "Lost", "Quiet", "Gone", recipients=["Back"])
    first.close()
    confirmed(tx, "Quiet", started=START + HOURS * 24, channel="mock").close()
    commtests.postpone(tx, "quarterly", START + QUARTER - HOURS, "an alert")
    second = confirmed(tx, "Back", "New", started=START + QUARTER, recipients=["Lost"])
    second.send("Quiet")
    report = second.close()
    change = report.change
    assert (change.id, change.lost, change.regained) == (first.id, ["Lost"], ["Back"])
    assert (change.fell_silent, change.added, change.removed) == (["Quiet"], ["New"], ["Gone"])
    assert (len(report.postponements), first.report().postponements) == (1, [])


def test_each_quarter_is_documented_missed_or_due(tx):
    bookmarks.put(tx, FIRST_USE, at("2098-12-31T23:59"))
    confirmed(tx, "Port", recipients=["No address"]).close()
    commtests.postpone(tx, "quarterly", at("2099-04-07"), "an alert")
    confirmed(tx, "Port", started=at("2099-07-01T00:00")).close()
    found = quarters(tx, at("2099-10-01"))
    assert [
        (q.name, q.state, [t.result for t in q.tests], len(q.postponements)) for q in found
    ] == [
        ("2098-Q4", "missed", [], 0),
        ("2099-Q1", "documented", ["fail"], 0),
        ("2099-Q2", "missed", [], 1),
        ("2099-Q3", "documented", ["pass"], 0),
        ("2099-Q4", "due", [], 0),
    ]


def test_only_levels_that_ask_for_it_are_judged_on_acknowledgement(tx):
    watch, warning = Sending(tx, text=alert("watch")), Sending(tx, START + 60, alert())
    watch.send("Port")
    watch.reply("Port", after=30)
    warning.send("Port")

    def judged(*sendings, after=HOURS):
        return results(report_on(tx, [s.id for s in sendings], TERMS, title="", now=START + after))

    assert judged(watch) == ["pass", "pass"]
    assert judged(warning, after=120) == ["pass", "pass", "open"]
    assert judged(watch, warning) == ["pass", "pass", "fail"]
    warning.reply("Port", after=50 * HOURS)
    assert judged(watch, warning, after=99 * HOURS) == ["pass"] * 3


def test_a_product_that_went_nowhere_fails(tx):
    sending = Sending(tx, text=alert())
    report = product_report(tx, sending.id, TERMS, whole_event=False, now=START + HOURS)
    assert report.verdict == "fail"


def test_a_reply_to_the_reminder_counts_for_whichever_product_they_got(tx):
    scene, twin = Scene(tx), Sending(tx, START + 60)
    commtests.add_product(tx, scene.id, twin.id)
    twin.send("Port")
    scene.reply("Port", "")
    assert outcomes(scene.close()) == {"Port": "confirmed"}
