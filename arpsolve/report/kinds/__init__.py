"""One module and one template for each kind of result. `table` lists them.

A module here imports its plots only when it draws them. matplotlib is slow to load, a file of
text needs none of it, and `backend.import_matplotlib` has to come first.
"""
