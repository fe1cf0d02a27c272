"""How the daemon watches itself: alarms, metrics, and workers that are run again if they crash."""
