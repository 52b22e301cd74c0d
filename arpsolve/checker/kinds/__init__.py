"""One module for each kind of result, with its shape and its rules. `table` lists them."""
