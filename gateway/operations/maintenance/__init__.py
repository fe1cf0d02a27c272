"""Keeps a gateway fit to run: diagnosis, backups, retention and the watch on the disk."""
