"""Joins the parts into a running daemon and its site process, and stops them again.

`daemon.py` and `gateway.py` make the daemon's parts, and `site.py` those of the site process. The
`SiteSupervisor` keeps that process running.
"""
