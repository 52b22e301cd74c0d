"""The `catalogue` method: a few of very many targets, by a table that is filled where needed."""
