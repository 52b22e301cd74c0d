"""Storage for arpsolve: a run's database and the cache across runs. Neither ever reads a pickle."""
