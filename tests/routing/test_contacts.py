import pickle

from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.routing.contacts import Contact, PackedContacts
from gateway.routing.filters import EVERYTHING, Filter

OREGON = Filter(frozenset({"US-OR"}))
# "plumless" and "buckeroo" have the same CRC-32.
ADDRESSES = st.sampled_from(["a@example.org", "+12025550100", 'é"\\', "plumless", "buckeroo"])
CONTACTS = st.builds(
    Contact,
    name=ADDRESSES | st.text(max_size=5),
    addresses=st.lists(st.tuples(st.sampled_from(["email", "sms"]), ADDRESSES), max_size=3).map(
        tuple
    ),
    filter=st.sampled_from([EVERYTHING, OREGON]),
    language=st.sampled_from([None, "es"]),
)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(CONTACTS, max_size=8), st.sets(ADDRESSES))
def test_packed_contacts_answer_as_a_plain_list_would(contacts, wanted):
    packed = pickle.loads(pickle.dumps(PackedContacts(contacts)))
    assert (list(packed), packed[1:3]) == (contacts, contacts[1:3])
    having = [each for each in contacts if wanted & {address for _, address in each.addresses}]
    assert packed.having(wanted) == having
    assert list(packed.wanting(OREGON.__eq__)) == [c for c in contacts if c.filter == OREGON]
