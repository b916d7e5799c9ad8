"""The posterior of a fit in which parameters drift.

The walkers start from Laplace's approximation, since no tempering could find a path from its prior.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.engine.outputs import Outputs
from lazaretto.models.inference.automatic.plan import Automatic
from lazaretto.models.inference.drift.draws import Draws, draw
from lazaretto.models.inference.drift.estimation import DriftFitted, metric_draws, optimise
from lazaretto.models.inference.drift.fitting import DriftFitting
from lazaretto.models.inference.drift.problem import schedule_points
from lazaretto.models.inference.fit import drift_fitting_of, drift_outlook
from lazaretto.models.inference.fitting import noise_estimates
from lazaretto.models.inference.observing.points import Points
from lazaretto.models.inference.posterior import findings
from lazaretto.models.inference.posterior.cost import work_for
from lazaretto.models.inference.posterior.sample import Sample
from lazaretto.models.sampler.chains import Chains, sampled
from lazaretto.models.sampler.learning import fitted as fitted_patches
from lazaretto.models.sampler.moves import Walkers
from lazaretto.models.sampler.warm_up import population, settled
from lazaretto.models.sampler.work import Work
from lazaretto.models.scenario.schedules import DRIFT
from lazaretto.models.scenario.targets import point_target

_MOST_FOR_BANDS, _MOST_WALKERS, _RUNS_A_DRAW, _START_SHARE = 512, 5000, 4, 0.15
_HELD = (
    "'draws' hold each point of the path, so that it can be carried on with 'scenario'. After the "
    "data it stays at its last value there."
)


@dataclass(frozen=True)
class PathDensity:
    """A point is a place as it would be at the likeliest paces, and then the scales.

    A slower pace squeezes the path, in the directions that the data leave open. Without that
    stretch taken out, the sampler would face a funnel.
    """

    fitted: DriftFitted
    onto_axes: Floats
    from_axes: Floats
    shares: Floats
    """Of each axis's precision, the part that each path's prior gives."""

    @classmethod
    def of(cls, fitted: DriftFitted) -> "PathDensity":
        posterior, mode, count = fitted.fitting.posterior, fitted.mode, len(fitted.problem.paths)
        precision = posterior.near(mode.linear, mode.scales[None]).precision[0]
        paces = np.where(np.eye(count), posterior.paces(mode.scales), np.inf)
        priors = fitted.problem.precision(paces) - fitted.problem.precision(np.inf + paces[:1])
        axes = linalg.eigh(priors.sum(axis=0), precision)[1]
        return cls(fitted, axes.T @ precision, axes, (axes * (priors @ axes)).sum(axis=1))

    def _stiffness(self, scales: Floats) -> Floats:
        """By case and axis: the precision over that at the likeliest paces."""
        changes = (scales - self.fitted.mode.scales)[:, : len(self.shares)]
        return np.asarray((1 + np.expm1(-2 * changes.clip(-20, 20)) @ self.shares).clip(1e-12))

    def draws(self, points: Floats) -> Draws:
        size, centre = self.fitted.problem.size, self.fitted.mode.linear.place
        scales = points[size:].T
        stiffness, moves = self._stiffness(scales), (points[:size].T - centre) @ self.onto_axes.T
        along = self.onto_axes @ centre / stiffness + moves / np.sqrt(stiffness)
        return Draws(along @ self.from_axes.T, scales, 0.0)

    def points(self, draws: Draws) -> Floats:
        stiffness, centre = self._stiffness(draws.scales), self.fitted.mode.linear.place
        moves = draws.places @ self.onto_axes.T - self.onto_axes @ centre / stiffness
        return np.vstack(
            [(centre + moves * np.sqrt(stiffness) @ self.from_axes.T).T, draws.scales.T]
        )

    def _log_priors(self, places: Floats, scales: Floats) -> Floats:
        posterior, problem = self.fitted.fitting.posterior, self.fitted.problem
        paths, paces = problem.logs(places), posterior.paces(scales)
        roughness = ((paths @ problem.path_precision) * paths).sum(axis=2) / paces**2
        found = -(roughness / 2 + paths.shape[2] * np.log(paces)).sum(axis=1)
        found -= (places[:, : len(problem.unknowns)] ** 2).sum(axis=1) / 2
        of_scales = posterior.log_priors(scales)
        # A fit takes a target without a prior as even on its search's scale, and this as uniform.
        if constant := self.fitted.fitting.constant:
            cube, noises = constant.problem.cube, constant.likelihood.noises
            slopes = cube.slopes(special.ndtr(places[:, : len(cube.lower)]))
            found += np.log(np.delete(slopes, list(constant.problem.priors), axis=1)).sum(axis=1)
            for at in constant.noise_targets.values():
                own = len(problem.paths) + sum(bool(noise.bounds) for noise in noises[:at])
                of_scales[:, own] = of_scales[:, own] if noises[at].prior else scales[:, own]
        is_inside = (posterior.bounded(scales) == scales).all(axis=1)
        return np.where(is_inside, found + of_scales.sum(axis=1), -np.inf)

    def __call__(self, points: Floats) -> Floats:
        problem, (places, scales, _) = self.fitted.problem, self.draws(points)
        with np.errstate(all="ignore"):
            means = problem.means(places, problem.observer)
            found = self.fitted.fitting.posterior.noisy(scales).log_likelihood(means)
            found += self._log_priors(places, scales)
            found -= np.log(self._stiffness(scales)).sum(axis=1) / 2
        return np.where(found < np.inf, found, -np.inf)


def _chains(density: PathDensity, samples: int, work: Work) -> Chains:
    fitted, random = density.fitted, work.random
    posterior, parts = fitted.fitting.posterior, [density.points(fitted.draws)]
    wanted, each = min(2 * population(len(parts[0])), _MOST_WALKERS), len(fitted.draws.places)
    cost = _RUNS_A_DRAW * each * work.seconds_a_point
    more = min(wanted // each, int(_START_SHARE * work.budget / cost))
    with np.errstate(all="ignore"):
        found = work.context.threads(
            lambda own: draw(posterior, fitted.mode, own), random.spawn(more)
        )
        points = random.permutation(np.hstack([*parts, *map(density.points, found)]), axis=1)
    work.spent, work.points = more * cost, more * _RUNS_A_DRAW * each
    heights = density(points)
    walkers = Walkers(points, heights, np.zeros(len(heights))).taken(
        np.flatnonzero(heights > -np.inf)
    )
    mixture = fitted_patches(walkers.points, np.ones((1, len(walkers.heights))))
    return sampled(settled(density, walkers, mixture, None, work), samples, work)


def _path_draws(fitted: DriftFitted) -> dict[str, Floats]:
    problem = fitted.problem
    factors = schedule_points(problem.knots.times, problem.logs(fitted.draws.places))[1]
    schedules = problem.setup.interventions[len(problem.plain.interventions) :]
    owners = [path for path, parameters in enumerate(problem.paths) for _ in parameters]
    first = factors.shape[2] - (len(problem.knots.times) - 1)
    return {
        point_target(schedule.name, at): factors[:, path, at].copy()
        for schedule, path in zip(schedules, owners, strict=True)
        for at in range(first, factors.shape[2])
    }


def _estimates(fitted: DriftFitted) -> dict[str, Floats]:
    problem, fitting = fitted.problem, fitted.fitting
    names = [target.name for target in problem.targets]
    names += [f"{DRIFT}{path[0]}.pace" for path in problem.paths]
    names += [e.target for e in noise_estimates(fitting.reports, fitting.posterior.likelihood)]
    columns = np.hstack([fitted.values, np.exp(fitted.draws.scales)]).T.copy()
    return {name: drawn for name, drawn in zip(names, columns, strict=True) if name[0] != "#"}


def _uninformed(fitted: DriftFitted) -> list[str]:
    """Each unknown's prior is standard normal, but for a named target that is uniform."""
    constant, found = fitted.fitting.constant, list[str]()
    for at, unknown in enumerate(fitted.problem.unknowns):
        shares = special.ndtr(fitted.draws.places[:, at])
        if constant and at < len(constant.estimates) and at not in constant.problem.priors:
            bounds = constant.estimates[at]
            shares = (fitted.values[:, at] - bounds.lower) / (bounds.upper - bounds.lower)
        if findings.is_uniform(shares):
            found += [each.name for each in unknown.targets if each.name[0] != "#"]
    return found


def sample_paths(
    checked: DriftFitting | Automatic,
    future: Sequence[Points],
    quantiles: Sequence[float],
    samples: int,
    seed: int,
    context: Context,
) -> Sample:
    best = optimise(drift_fitting_of(checked), seed, context.between(0, 0.1))
    problem, density, observer = best.problem, PathDensity.of(best), best.problem.observer
    given = best.best_values[None], problem.knots.times, best.best_logs[None]
    typical = problem.run(*given, observer.times, Outputs(observer.series))
    work = work_for(typical, observer, problem.size, samples, seed, context.between(0.1, 1))
    chains = _chains(density, samples, work)
    fitted = replace(best, draws=density.draws(chains.draws.points))
    spaced = np.random.default_rng(seed).permutation(samples)[:_MOST_FOR_BANDS]
    some = replace(best, draws=density.draws(chains.draws.points[:, spaced]))
    outlook = drift_outlook(checked, some, future, quantiles)
    return Sample(
        scenario=outlook.fit.scenario,
        chains=chains,
        runs=work.points,
        estimates=_estimates(fitted),
        paths=_path_draws(fitted),
        metrics=dict(zip(outlook.fit.metrics, metric_draws(some), strict=True)),
        fitted=outlook.fit.fitted,
        means=problem.means(some.draws.places, observer),
        noisy=best.fitting.posterior.noisy(some.draws.scales),
        future=outlook.draws,
        choices=[*outlook.choices, _HELD],
        warnings=[
            *(each for each in outlook.warnings if each.code != "not_converged"),
            *findings.prior_only(_uninformed(fitted)),
        ],
        r_effective=outlook.r_effective,
    )
