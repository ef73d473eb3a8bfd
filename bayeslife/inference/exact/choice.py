"""The choice between a closed-form posterior and quadrature, for the method "exact"."""

from bayeslife.inference.exact.conjugate import Conjugate, cancels, gamma_mixture
from bayeslife.inference.exact.quadrature import Quadrature
from bayeslife.inference.reparam.transport import TransportMap
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.numerics.newton import LaplaceFit

Exact = Conjugate | Quadrature


def exact_posterior(
    density: LogPosterior, peak: LaplaceFit, transport: TransportMap | None = None
) -> Exact:
    """Return the closed form if there is one and it is numerically stable, or else quadrature."""
    mixture = gamma_mixture(density)
    quadrature = Quadrature(density, peak, transport)
    if mixture is None:
        return quadrature
    if cancels(mixture).all():
        remark = (
            "The closed form is not used, because rounding errors make it inaccurate for these "
            "data."
        )
        return Quadrature(density, peak, transport, remark)
    (parameter,) = density.prior_densities
    return Conjugate(mixture, quadrature, parameter)
