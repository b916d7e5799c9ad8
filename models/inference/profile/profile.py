"""The `profile` operation."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.errors import Refusal, quoted
from lazaretto.models.inference import estimation
from lazaretto.models.inference.cube import Cube
from lazaretto.models.inference.day_targets import DayTargets
from lazaretto.models.inference.drift import estimation as drift_estimation
from lazaretto.models.inference.drift.fitting import DriftFitting
from lazaretto.models.inference.fit import check_fit, drift_outlook, nothing_ahead
from lazaretto.models.inference.fitting import Fitting, noise_estimates
from lazaretto.models.inference.misfit import gravest_first
from lazaretto.models.inference.observing.likelihoods import Likelihood
from lazaretto.models.inference.profile.intervals import FALL, Profile, trace
from lazaretto.models.inference.profile.paths import PathProblem
from lazaretto.models.inference.profile.surface import Fittable, Surface
from lazaretto.models.notices import listed
from lazaretto.models.studies.sampling import seed_or_new
from lazaretto.schemas.base import Notice
from lazaretto.schemas.fitting import USUAL_QUANTILES, Estimate, Fit, FitRequest
from lazaretto.schemas.posterior import Profiles, TargetProfile

_MOST_OPTIMA, _FIRST_STEPS, _A_BETTER_FIT = 12, (1e-9, 0.02), 0.1
_SHIFTED_SPACINGS = (-8, -3, -1, 1, 3, 8)
_SHIFTED_SHARES = (-0.1, -0.03, 0.03, 0.1)
_FROM_THE_CURVATURE = ("not_identifiable", "at_bound")
"""A fit's warnings that the profiles replace."""


class _Start(NamedTuple):
    fit: Fit
    named: Fitting
    problem: Fittable
    likelihood: Likelihood
    optima: Floats


def check_profile(request: FitRequest, context: Context) -> Fitting | DriftFitting:
    checked = check_fit(request, context) if request.estimate else None
    if not isinstance(checked, Fitting | DriftFitting):
        detail = (
            "A profile needs targets and their bounds. List them in 'estimate', or ask for a "
            "posterior, which can choose its own."
        )
        raise Refusal("invalid_request", "/estimate", detail)
    return checked


def _without_priors(likelihood: Likelihood) -> Likelihood:
    return replace(likelihood, noises=tuple(replace(n, prior=None) for n in likelihood.noises))


def _constant(fitting: Fitting, seed: int, context: Context) -> _Start:
    fitted = estimation.optimise(fitting, seed, context)
    optimum, problem = fitted.optimum, replace(fitting.problem, priors={})
    if fitting.problem.priors:
        plain = replace(fitting, problem=problem, likelihood=_without_priors(fitting.likelihood))
        optimum = estimation.best_optimum(plain, seed, context.between(1, 1))
    optima = np.vstack([optimum.place, optimum.rivals[:_MOST_OPTIMA]])
    return _Start(estimation.describe(fitted), fitting, problem, optimum.likelihood, optima)


def _drifting(fitting: DriftFitting, named: Fitting, seed: int, context: Context) -> _Start:
    fitted = drift_estimation.optimise(fitting, seed, context)
    posterior, mode = fitting.posterior, fitted.mode
    problem = PathProblem.of(fitted.problem, named.problem.cube, posterior.paces(mode.scales))
    # A path takes up so much of the noise that its likeliest size would be too small.
    noises = (
        noise if at in named.noise_targets.values() else replace(noise, bounds=None)
        for at, noise in enumerate(posterior.noisy(mode.scales).noises)
    )
    likelihood = replace(posterior.likelihood, noises=tuple(noises))
    fit = drift_outlook(fitting, fitted, nothing_ahead(fitting), USUAL_QUANTILES).fit
    return _Start(fit, named, problem, likelihood, problem.place_of(mode.linear.place)[None])


def _first_step(fit: Fit, name: str, cube: Cube) -> float:
    found = fit.estimates[name]
    if found.value is None or found.standard_error is None:
        return _FIRST_STEPS[1]
    slope = cube.slopes(cube.places(np.array([found.value])))[0]
    return float(np.clip(0.3 * found.standard_error / slope, *_FIRST_STEPS))


def _shifts(fitting: Fitting, place: Floats) -> Floats | None:
    """Each report's noise makes a small optimum for a day, and so does each firing of a trigger."""
    problem, count = fitting.problem, len(fitting.estimates)
    axes, found = np.eye(count, len(place)), []
    if days := DayTargets.of(problem):
        spacings = days.spacing / problem.cube.slopes(place[:count])
        found += [each * (axes * spacings[:, None])[days.mask] for each in _SHIFTED_SPACINGS]
    if any(form.trigger for form in problem.study.setup.forms):
        found += [share * axes for share in _SHIFTED_SHARES]
    return np.vstack(found) if found else None


def _described(profile: Profile, cube: Cube, top: float) -> TargetProfile:
    (places, heights), at = profile.spaced_out(), [profile.along]
    ends = (profile.end(top, side) for side in (-1, 1))
    lower, upper = (None if end is None else float(cube.values(end[at])[0]) for end in ends)
    values = cube.values(places[:, at])[:, 0]
    return TargetProfile(values=values, log_likelihoods=heights, lower=lower, upper=upper)


def _about(name: str, found: TargetProfile, cube: Cube, threshold: float) -> Iterator[Notice]:
    ends = (
        (found.lower, found.values[0], cube.lower[0]),
        (found.upper, found.values[-1], cube.upper[0]),
    )
    reached = [
        f"its bound of {bound:g}" if last == bound else f"{last:.4g}, where the runs begin to fail"
        for end, last, bound in ends
        if end is None
    ]
    if reached:
        message = (
            f"{quoted(name)} fits about as well all the way to {' and to '.join(reached)}, so the "
            "data do not close its interval. Widen the bounds, fix another target from other "
            "knowledge, or observe another series."
        )
        yield Notice(code="not_identifiable", message=message)
    inside = np.flatnonzero(found.log_likelihoods >= threshold)
    if (
        len(inside)
        and found.log_likelihoods[inside[0] : inside[-1]].min(initial=np.inf) < threshold - 0.1
    ):
        message = f"Separate ranges of {quoted(name)} fit. Its interval spans them and the gap."
        yield Notice(code="several_modes", message=message)


def _closed_by_a_bound(
    name: str, profile: Profile, others: dict[str, tuple[int, Estimate]], top: float
) -> Iterator[Notice]:
    ends = [end for side in (-1, 1) if (end := profile.end(top, side)) is not None]
    for other, (at, estimate) in others.items():
        bounds = ((0, estimate.lower), (1, estimate.upper))
        met = [b for side, b in bounds if b and any(abs(end[at] - side) < 1e-6 for end in ends)]
        if other != name and met:
            message = (
                f"Where the interval of {quoted(name)} ends, {quoted(other)} is on its bound of "
                f"{met[0]:g}. With a wider bound, the interval may be wider too."
            )
            yield Notice(code="at_bound", message=message)
            return


def _in_general(request: FitRequest, fit: Fit, top: float) -> Iterator[Notice]:
    if priors := [each.target for each in request.estimate or [] if each.prior]:
        message = (
            f"The profiles show what the data say alone, without the priors of {listed(priors)}. "
            "The fit uses those, and so does a posterior."
        )
        yield Notice(code="priors_ignored", message=message)
    elif top > fit.log_likelihood + _A_BETTER_FIT and not request.drift:
        message = (
            f"The profiles found a log-likelihood of {top:.2f}, above the fit's "
            f"{fit.log_likelihood:.2f}. The intervals are taken from the higher."
        )
        yield Notice(code="not_converged", message=message)


def profile(request: FitRequest, context: Context) -> Profiles:
    checked, seed = check_profile(request, context), seed_or_new(request.seed)
    if isinstance(checked, Fitting):
        start = _constant(checked, seed, context.between(0, 0.3))
    else:
        assert checked.constant
        start = _drifting(checked, checked.constant, seed, context.between(0, 0.3))
    likelihood, count = _without_priors(start.likelihood), start.optima.shape[1]
    noises = noise_estimates(start.named.reports, likelihood)
    surface = Surface(start.problem, likelihood, Cube.of(noises), context.threads)
    known = {
        e.target: (at, e)
        for at, e in (*enumerate(start.named.estimates), *enumerate(noises, count))
    }
    names = [each.target for each in request.estimate or []]
    cubes = [Cube.of([known[name][1]]) for name in names]
    profiles = [
        Profile(known[name][0], _first_step(start.fit, name, cube))
        for name, cube in zip(names, cubes, strict=True)
    ]
    sizes = np.tile(surface.noises.places(likelihood.sizes), (len(start.optima), 1))
    optima = np.hstack([start.optima, sizes])
    surface = replace(surface, shifts=_shifts(start.named, optima[0]))
    top = trace(surface, profiles, optima, context.between(0.3, 1))
    warnings = [each for each in start.fit.warnings if each.code not in _FROM_THE_CURVATURE]
    found = {}
    for name, cube, each in zip(names, cubes, profiles, strict=True):
        found[name] = _described(each, cube, top)
        warnings += _about(name, found[name], cube, top - FALL)
        warnings += _closed_by_a_bound(name, each, {other: known[other] for other in names}, top)
    return Profiles(
        scenario=start.fit.scenario,
        seed=seed,
        fit=start.fit,
        profiles=found,
        threshold=top - FALL,
        warnings=gravest_first([*warnings, *_in_general(request, start.fit, top)]),
    )
