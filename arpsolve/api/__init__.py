"""The public functions. They import the solver when called, so that `--help` needs no numba."""
