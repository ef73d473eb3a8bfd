"""What is still to come: the posterior mixed with the randomness of lives."""
