"""The errors that reading or writing a run's folder can raise."""


class StoreError(Exception):
    """A run's folder cannot be used as it is."""


class WriteError(StoreError):
    """Saving failed. The message says why, and what is left of the earlier saves."""


class Busy(StoreError):
    """Another program has the database locked. Nothing was saved, and a later try may succeed."""
