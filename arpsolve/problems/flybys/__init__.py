"""Missions with flybys and gravity assists."""
