"""The choice between the closed forms and quadrature."""

from bayeslife.inference.exact.conjugate import Conjugate, cancels, gamma_mixture
from bayeslife.inference.exact.quadrature import Quadrature
from bayeslife.inference.peak import Peak
from bayeslife.model.density import Density

Exact = Conjugate | Quadrature


def exact_posterior(density: Density, mode: Peak) -> Exact:
    """Return the closed form if there is one that floating point can hold, else quadrature."""
    mixture = gamma_mixture(density)
    if mixture is None:
        return Quadrature(density, mode)
    if cancels(mixture).all():
        return Quadrature(density, mode, "The closed form's alternating sum cancels on these data.")
    return Conjugate(mixture, Quadrature(density, mode))
