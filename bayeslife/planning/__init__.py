"""Before a test: how many units, for how long, and which to remove."""
