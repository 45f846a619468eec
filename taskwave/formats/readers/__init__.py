"""One module for each plan format that can be imported."""
