"""The public functions that fit, and their results: thin faces on the layers below."""
