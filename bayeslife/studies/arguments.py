"""Check the arguments of `bayeslife.study`, or the keys of a study file, and make its `Design`.

Everything is checked before any work starts, and each error names the argument at fault.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from bayeslife.combined.combination import life_of, names_of
from bayeslife.combined.label_switching import in_order
from bayeslife.combined.parsing import as_model
from bayeslife.errors import InputError, quoted, unknown
from bayeslife.estimation.estimate import check_pair
from bayeslife.estimation.losses import with_approximations
from bayeslife.families import Family
from bayeslife.inference.exact.quadrature import MOST_PARAMETERS
from bayeslife.inference.geometry import can_integrate
from bayeslife.inference.solve import METHODS
from bayeslife.model import vectorised
from bayeslife.model.exceedance import System
from bayeslife.model.user_input import all_parameter_values
from bayeslife.prediction.future_times import as_target
from bayeslife.priors import as_prior
from bayeslife.results.base import ResultBase
from bayeslife.simulation.base import column_of_causes
from bayeslife.simulation.plans import Records, as_plan
from bayeslife.studies import classical
from bayeslife.studies.design import Design, Stress, specify_model, spell_priors, spell_values
from bayeslife.support import limits
from bayeslife.support.frames import as_list
from bayeslife.support.notation import as_mapping, as_probability, as_size, as_whole

_OF_A_STRESS = ("truth", "family", "plans", "priors", "fixed", "at", "system")


@contextmanager
def _key(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"In `{name}`: {error}") from error


def _grid(given: Any) -> list[dict[str, Any]]:
    """Expand a table, or a list of tables, in which a list of values means each in turn."""
    tables: list[dict[str, Any]] = []
    for table in [given] if isinstance(given, Mapping) else as_list(given, limits.COMBINATIONS):
        if not isinstance(table, Mapping):
            raise InputError(f"Give values by parameter name, not {quoted(table)}.")
        choices = [as_list(values, limits.COMBINATIONS) for values in table.values()]
        limits.COMBINATIONS.check(len(tables) + math.prod(map(len, choices)))
        tables += [dict(zip(table, values, strict=True)) for values in itertools.product(*choices)]
    return tables


def _distinct(items: list[Any], labels: Any = None) -> list[Any]:
    names = list(labels or map(str, items))
    if not items:
        raise InputError("The list is empty. At least one entry is needed.")
    if len(set(names)) < len(names):
        raise InputError(
            f"{quoted(Counter(names).most_common(1)[0][0])} is there twice. List it once."
        )
    return items


def _stress(given: Mapping[str, Any], plans: int, priors: int) -> Stress:
    own = dict(as_mapping(given["stress"], "stress", "{'truth': {'rate': 2}}"))
    strangers = own.keys() - _OF_A_STRESS
    if strangers:
        raise unknown("key", min(strangers), _OF_A_STRESS)
    if "truth" not in own:
        raise InputError("Give the stress's own `truth`.")
    system = System.of(own.pop("system", (1, 1)))
    inherited = {"priors": None, "fixed": ()} if "family" in own else {}
    plain = {"stress": None, "predictions": None, "quantities": None, "losses": "squared"}
    design = make_design({**given, **inherited, **own, **plain})
    if (
        len(design.truth) > 1
        or len(design.plans) not in (1, plans)
        or len(design.priors) not in (1, priors)
    ):
        raise InputError(
            "Give one truth for the stress. Give it either one plan or as many as the strength "
            "has, and likewise for the priors."
        )
    design = replace(
        design, plans=(design.plans * plans)[:plans], priors=(design.priors * priors)[:priors]
    )
    return Stress(design, system)


def make_design(given: Mapping[str, Any]) -> Design:
    """Check the arguments of `bayeslife.study` before any work starts; an error names one."""
    with _key("family"):
        family = as_model(given["family"])
    with _key("plans"):
        plans = _distinct([as_plan(plan) for plan in as_list(given["plans"], limits.CELLS)])
    with _key("covariates"):
        stresses, *later = (plan.stresses(given["covariates"]) for plan in plans)
        if any(other.covariates != stresses.covariates for other in later):
            raise InputError("Every plan needs the same stresses, and the same groups.")
        covariates = list(stresses.spellings)
        terms = stresses.terms
        blank = plans[0].blank()
        parameters = names_of(family, terms)
    with _key("truth"):
        truths = [all_parameter_values(family, t, "truth", terms) for t in _grid(given["truth"])]
        truths = _distinct([{name: table[name] for name in parameters} for table in truths])
    with _key("plans"):
        limits.CELLS.check(len(plans) * len(truths))
    with _key("fixed"):
        fixed = given["fixed"] or ()
        names = as_list(fixed)
        strangers = [name for name in names if name not in parameters]
        if strangers:
            raise unknown(f"parameter of {family}:", strangers[0], parameters)
        if isinstance(fixed, Mapping) and any(t[n] != fixed[n] for t in truths for n in fixed):
            raise InputError("Fixed parameters are held at their true values; list their names.")
        free = [name for name in parameters if name not in names]
        known = {name: truths[0][name] for name in names}
        model = specify_model(blank, family, None, known, covariates)
        plain = model.density
        result_base = ResultBase.of(model)
    with _key("at"):
        result_base = result_base.at(given["at"]) if given["at"] else result_base
    with _key("priors"):
        sets = [
            {name: as_prior(p) for name, p in table.items()}
            for table in _grid(given["priors"] or {})
        ]
    replications = as_size(given["replications"], "`replications`", limits.REPLICATIONS, least=2)
    with _key("replications"):
        limits.FITS.check(len(truths) * len(plans) * len(sets) * replications)
    with _key("priors"):
        for table in _distinct(sets, map(spell_priors, sets)):
            specify_model(blank, family, table, known, covariates)
    with _key("truth"):
        for truth in truths:
            life = life_of(family, truth, terms)
            numbered = in_order(life, plain.exchangeable)
            if not all(np.isclose(numbered.parameter(name), truth[name]) for name in truth):
                raise InputError(
                    "Number the parts in the order of their median lives, because the estimates "
                    "are numbered in that order."
                )
    with _key("quantities"):
        has_others = bool(given["predictions"] or given["stress"])
        wanted = as_list(given["quantities"] or ())
        wanted = free if given["quantities"] is None and not has_others else wanted
        quantities = _distinct(result_base.quantities(wanted)) if wanted or not has_others else []
    with _key("predictions"):
        targets = [as_target(target) for target in as_list(given["predictions"] or ())]
        targets = targets and _distinct(targets)
        if has_others and (given["by"] or given["classical"] or given["posterior_risk"]):
            raise InputError(
                "A study with `predictions` or `stress` cannot use `by`, `classical` or "
                "`posterior_risk`."
            )
        is_of_new_units = any(target.name not in ("next_failure", "removed") for target in targets)
        if result_base.lacks_conditions and (is_of_new_units or given["stress"]):
            raise InputError("The lives of new units depend on the conditions. Give them in `at`.")
    with _key("stress"):
        stress = given["stress"] and _stress(given, len(plans), len(sets))
    with _key("losses"):
        losses = _distinct(with_approximations(as_list(given["losses"]), given["by"]))
        estimates = (len(quantities) + len(targets) + bool(stress)) * len(sets) * len(losses)
        limits.ESTIMATES.check(estimates)
        for quantity, loss in itertools.product(quantities, losses):
            check_pair(quantity, loss, family)
    with _key("method"):
        method = given["method"]
        if method not in METHODS:
            raise unknown("method", method, METHODS)
        if method == "exact" and not can_integrate(plain):
            raise InputError(f"With more than {MOST_PARAMETERS} free parameters, use 'nuts'.")
    with _key("classical"):
        others = list(dict.fromkeys(map(str, as_list(given["classical"] or ()))))
        for name in others:
            if name not in classical.NAMES:
                raise unknown("estimator", name, classical.NAMES)
            if covariates or column_of_causes(family):
                raise InputError(f"{name} is for tests without covariates or modes.")
        if "spacings" in others and any(isinstance(plan, Records) for plan in plans):
            raise InputError("Spacings are not defined for records. Leave out 'spacings'.")
        if "bootstrap" in others and not (isinstance(family, Family) and vectorised.serves(family)):
            raise InputError(
                "The bootstrap needs a single family whose support is known. Leave out 'bootstrap'."
            )
    if given["intervals"] not in ("eti", "hdi", "hpd"):
        raise unknown("kind of `intervals`", given["intervals"], ("eti", "hdi"))
    design = Design(
        family=family,
        truth=truths,
        fixed=[name for name in parameters if name not in free],
        priors=sets,
        plans=plans,
        quantities=quantities,
        losses=losses,
        replications=replications,
        seed=as_whole(given["seed"], "`seed`", 0, 2**64 - 1),
        method=method,
        prob=as_probability(given["prob"], "`prob`"),
        draws=as_size(given["draws"], "`draws`", limits.STUDY_DRAWS, least=10),
        covariates=covariates,
        at=result_base.column_values,
        by=[],  # they are among the losses
        classical=others,
        intervals=given["intervals"],
        posterior_risk=bool(given["posterior_risk"]),
        predictions=targets,
        stress=stress or None,
    )
    design.require_room()
    for index, quantity in itertools.product(range(len(truths)), quantities):
        if not np.isfinite(design.true_value(index, quantity)):
            at = spell_values(truths[index])
            raise InputError(f"In `quantities`: the true {quantity} is not finite at {at}.")
    return design
