"""The public listener: pages for people, and feeds, CAP and an event stream for programs.

It runs in the site process, which only reads the store and asks the daemon to make any change.
"""
