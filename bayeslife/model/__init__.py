"""The posterior density: likelihood, priors, and the quantities to be estimated."""
