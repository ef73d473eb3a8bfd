"""What a user holds after fitting, and how it is shown."""
