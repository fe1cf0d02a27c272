"""Joins the parts into a running daemon and its site process, and stops them again."""
