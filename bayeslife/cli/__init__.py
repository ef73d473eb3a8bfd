"""The ``bayeslife`` command. Numerical modules load only once a command runs."""
