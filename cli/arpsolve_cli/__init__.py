"""The `arpsolve` command."""

import time

STARTED = time.monotonic()
"""Time limits count from here, before anything slow is imported."""
