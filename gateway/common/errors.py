"""The errors that reach a person as a message, without a traceback."""


class GatewayError(Exception):
    """Says what went wrong, where, and how to fix it."""


class ConfigError(GatewayError):
    def __init__(self, *mistakes: str) -> None:
        super().__init__("\n".join(mistakes))
        self.mistakes = mistakes


class Unavailable(Exception):
    """Something that the work needs is away just now, so the work must be tried again."""
