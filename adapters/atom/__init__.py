"""A source that polls a warning centre's Atom feed, and takes the texts that it links to."""

from adapters.atom.settings import AtomSettings
from adapters.atom.source import AtomSource

__all__ = ["AtomSettings", "AtomSource"]
