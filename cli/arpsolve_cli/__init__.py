"""The `arpsolve` command."""

import time

STARTED = time.monotonic()
"""The moment from which time limits count, which is before anything slow is imported."""
