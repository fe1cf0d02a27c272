"""The Atom and RSS feeds, and the CAP messages and bulletin texts that they link to."""
