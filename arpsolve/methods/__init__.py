"""The solving methods as a run sees them: what each accepts, its settings, and how it is built.

A method imports its diagram only when it is chosen, so that `arpsolve status` needs no compiler.
"""
