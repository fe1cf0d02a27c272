"""Decides who gets a product, over which channels, and in what words.

The `Router` matches routes and contacts, `followers.py` adds those who were told of the same alert
before, and `Wording` makes one summary for each distinct set of places and language.
"""
