"""Reads the user's own targets from a file of orbital elements."""

from arpsolve.arp.targets.reader import TargetFile, read_targets

__all__ = ["TargetFile", "read_targets"]
