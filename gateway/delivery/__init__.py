"""Takes each stored delivery to its adapter, and records what became of it.

The `Dispatcher` runs one `Channel` for each configured channel. A channel keeps the head of its
queue in memory, and its `Sender` gives the adapter the most urgent delivery first. The `Recorder`
stores each result, and the `Journal` then logs, counts and alarms it.
"""
