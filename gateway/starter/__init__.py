"""The files that `init` writes: a configuration, contacts and an exercise for the home coast."""
