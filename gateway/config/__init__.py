"""Reads the configuration file and its lists, and keeps them in force while the daemon runs.

`load.py` turns the file into a `Setup`. The other parts are given a `LiveConfig`, which always
holds the setup that is in force, since a reload replaces it.
"""
