"""Any character, for property-based tests."""

from hypothesis import strategies as st

# With the default alphabet, Hypothesis first spends seconds trying to encode every character.
ANY_CHARACTER = st.characters(exclude_categories=["Cs"])
