"""Plots and exports of a result."""
