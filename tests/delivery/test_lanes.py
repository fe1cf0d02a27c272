from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.contract import Summary
from gateway.delivery.lanes import Job, Lanes
from gateway.store.outbox import Audience, Target
from gateway.testing import make_product


def job(number, address="a", *, wmo_id="WEPA41", audience=Audience.PRIMARY, **reading):
    product = make_product(f"{wmo_id} PAAQ 010000\n", **reading)
    return Job(number, product, Target("mail", address, "", audience), Summary.of(product), 0, 0, 0)


def served(jobs):
    lanes, order = Lanes(), []
    for each in jobs:
        lanes.add(each)
    while lane := lanes.peek(failing_too=True):
        lanes.take(lane)
        order.append(lane.jobs[0].id)
        lanes.finish_first(lane)
        lanes.give_back(lane)
    assert (lanes.size, list(lanes)) == (0, [])
    return order


def test_alerts_go_before_information_and_that_before_tests():
    jobs = [
        job(1, status="test"),
        job(2, wmo_id="WEAK53", level="information"),
        job(3, "b", level="cancellation"),
        job(4),
    ]
    assert served(jobs) == [3, 4, 2, 1]


def test_primary_recipients_go_before_the_public():
    assert served([job(1, audience=Audience.PUBLIC), job(2, "b")]) == [2, 1]


def test_a_warning_hurries_what_is_ahead_of_it_but_does_not_pass_it():
    jobs = [job(1, "b", level="information"), job(2, level="information"), job(3)]
    assert served(jobs) == [2, 3, 1]


@settings(derandomize=True, max_examples=100, deadline=None)
@given(
    st.lists(
        st.tuples(
            st.sampled_from("abc"),
            st.sampled_from(["WEPA41", "WEAK53"]),
            st.sampled_from(["actual", "test"]),
            st.sampled_from(["warning", "information", "cancellation"]),
        ),
        max_size=30,
    )
)
def test_everything_is_served_once_and_each_thread_in_order(kinds):
    order = served(job(n, a, wmo_id=w, status=s, level=lv) for n, (a, w, s, lv) in enumerate(kinds))
    assert sorted(order) == list(range(len(kinds)))
    for thread in {kind[:3] for kind in kinds}:
        numbers = [n for n in order if kinds[n][:3] == thread]
        assert numbers == sorted(numbers)
