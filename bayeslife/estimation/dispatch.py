"""Apply any kind of loss: plain, balanced or approximated.

A quantity, a future time and a stress-strength probability each know how to compute a Bayes
estimate under a plain loss. This module reduces the other kinds of loss to that.
"""

from collections.abc import Callable

import numpy as np

from bayeslife.estimation.estimate import Decision
from bayeslife.estimation.losses import Approximated, Balanced, Loss
from bayeslife.numerics.arrays import Flags, Floats


def apply_loss(
    loss: Loss,
    bayes_estimate: Callable[[Loss], Decision],
    approximation: Callable[[Loss, Approximated], Decision],
    mle: Callable[[], Floats],
    without_mle: str,
) -> Decision:
    """Return the estimate under `loss`.

    Parameters
    ----------
    bayes_estimate
        Gives the estimate under a plain loss.
    approximation
        Gives the approximate estimate under a plain loss, by the method that its second argument
        names. It may refuse.
    mle
        Gives the maximum likelihood estimate, which a balanced loss pulls towards. It is NaN for a
        sample that has none.
    without_mle
        The reason to give for such a sample.
    """
    plain = loss.loss if isinstance(loss, Approximated) else loss
    lacks_mle: Flags = False
    if isinstance(plain, Balanced):
        target = mle()
        lacks_mle = np.isnan(target)
        plain = plain.towards(target)

    if np.all(lacks_mle):
        found = Decision(np.nan + lacks_mle, np.nan, False, lacks_mle)
    elif isinstance(loss, Approximated):
        found = approximation(plain, loss)
    else:
        found = bayes_estimate(plain)
    if np.any(lacks_mle):
        return found._replace(undefined=found.undefined | lacks_mle, reason=without_mle)
    return found
