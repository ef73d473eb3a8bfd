"""After a fit: does it fit, how much does the prior say, and what comes next."""
