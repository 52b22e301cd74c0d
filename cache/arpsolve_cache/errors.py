"""What can go wrong with a run folder."""


class StoreError(Exception):
    """The folder cannot be used as it is."""


class WriteError(StoreError):
    """Saving failed. The last save is intact."""


class Busy(StoreError):
    """Another program has the database locked. Nothing was saved, and a later try may succeed."""
