"""Lets `python -m arpsolve_cli` stand for the `arpsolve` command."""

from arpsolve_cli.main import main

main()
