"""The algorithm as the paper prints it. docs/as-published.md lists where it has to depart."""
