"""What every layer may use, and that knows nothing of life data."""

VERSION = "0.2.0"
