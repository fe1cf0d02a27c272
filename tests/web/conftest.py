from tests.forked import forked_commands  # noqa: F401
