"""Runs a search: the asyncio scheduler, its workers, and the link to the run folder."""
