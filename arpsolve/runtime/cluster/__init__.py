"""One search across a Dask cluster. Only these modules need the `cluster` extra."""
