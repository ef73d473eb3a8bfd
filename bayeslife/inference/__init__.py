"""From a model to a posterior: NUTS, closed forms, quadrature and maximum likelihood."""
