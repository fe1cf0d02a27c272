"""A summary in whole sentences, for a watchstander or a machine to read out."""

from adapters.spoken.sentences import Sentences, language_of

__all__ = ["Sentences", "language_of"]
