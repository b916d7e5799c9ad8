"""How often a fit finds the days of an intervention, over simulated outbreaks of many kinds."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lazaretto.models.context import Context
from lazaretto.models.inference.fit import fit
from lazaretto.models.inference.fitting import read_request, set_up
from lazaretto.models.inference.search import polish
from lazaretto.models.scenario.targets import scenario_with
from lazaretto.models.simulation.simulate import simulate
from lazaretto.schemas.fitting import FitRequest
from tests.helpers import scale, sir

OUTBREAKS, AS_GOOD = 20, 0.5
YEAR, FACTOR = (0, 365), (0.01, 1)
Draw = Callable[[float, float], float]
Truth = dict[str, tuple[float, tuple[float, float]]]
"""Each target's true value, and its bounds."""


def _seir(*interventions: dict[str, Any]) -> dict[str, Any]:
    """Without interventions, its cases peak near day 80."""
    parameters = {"gamma": 0.2, "sigma": 0.25}
    return {"model": "seir", "parameters": parameters, "interventions": list(interventions)}


def _lockdown(name: str = "a", factor: float = 1, **timing: float) -> dict[str, Any]:
    return scale(factor, name=name, **timing)


def _window(start: float, length: float, name: str = "a", bounds: Any = YEAR) -> Truth:
    return {f"{name}.start_day": (start, bounds), f"{name}.end_day": (start + length, bounds)}


def _windows(
    starts: Any = (35, 70), lengths: Any = (10, 25), factors: Any = (0.2, 0.5), bounds: Any = YEAR
) -> Callable[[Draw], Truth]:
    return lambda u: (
        _window(u(*starts), u(*lengths), bounds=bounds) | {"a.factor": (u(*factors), FACTOR)}
    )


@dataclass(frozen=True)
class Kind:
    truth: Callable[[Draw], Truth] = field(default_factory=_windows)
    scenario: dict[str, Any] = field(default_factory=lambda: _seir(_lockdown()))
    series: str = "new_infections"
    likelihood: str = "negative_binomial"
    days: int = 180
    spacing: int = 1
    noisy: bool = True
    growth: Truth = field(
        default_factory=lambda: {"beta": (0.5, (0.05, 3)), "initial.I": (10, (0.1, 1000))}
    )


def _asiqr(truth: Callable[[Draw], Truth], *changes: dict[str, Any], **fields: Any) -> Kind:
    growth: Truth = {"beta": (1.1, (0.3, 6)), "initial.Iu": (40, (0.5, 2e4))}
    scenario = {"model": "asiqr", "interventions": list(changes)}
    return Kind(truth, scenario, **{"series": "new_detections", "growth": growth} | fields)


def _expression(truth: Callable[[Draw], Truth], switch: str) -> Kind:
    parameters = {"gamma": 0.3, "cut": 0.5, "t0": 1, "t1": 2, "w": 1}
    model = sir(f"beta * (1 - cut * {switch}) * S * I / N", parameters=parameters)
    return Kind(truth, {"model": model}, days=140)


_MOVE = {"name": "a", "source": "S", "target": "R"}
KINDS = {
    "two weeks, no noise": Kind(_windows(lengths=(14, 14)), noisy=False),
    "window": Kind(),
    "short window": Kind(_windows(lengths=(3, 7))),
    "two days in a year": Kind(_windows((20, 130), (1.5, 3)), days=365),
    "long window": Kind(_windows((25, 60), (50, 100), (0.3, 0.6))),
    "early window": Kind(_windows((5, 25))),
    "window at the peak": Kind(_windows((70, 85))),
    "window after the peak": Kind(_windows((95, 130))),
    "mild window": Kind(_windows((30, 110), factors=(0.8, 0.92)), likelihood="poisson"),
    "strong window": Kind(_windows(factors=(0.02, 0.1)), likelihood="poisson"),
    "least squares": Kind(_windows((40, 90)), likelihood="least_squares"),
    "weekly counts": Kind(_windows((30, 90)), spacing=7, likelihood="poisson"),
    "running totals": Kind(_windows((30, 90)), series="total_onsets"),
    "occupancy": Kind(_windows((30, 90)), series="I", likelihood="poisson"),
    "bounds of ten years": Kind(_windows((30, 90), bounds=(-365, 3650))),
    "factor fixed": Kind(lambda u: _window(u(20, 100), u(5, 30)), _seir(_lockdown(factor=0.3))),
    "start only": Kind(
        lambda u: {"a.start_day": (u(20, 110), YEAR), "a.factor": (u(0.2, 0.8), FACTOR)}
    ),
    "end only": Kind(
        lambda u: {"a.end_day": (u(45, 120), YEAR), "a.factor": (u(0.2, 0.7), FACTOR)},
        _seir(_lockdown(start_day=40)),
    ),
    "lag": Kind(
        lambda u: {"a.lag": (u(5, 90), YEAR), "a.factor": (u(0.2, 0.7), FACTOR)},
        _seir(_lockdown(start_day=20, end_day=30)),
    ),
    "ramp": Kind(lambda u: _windows(lengths=(25, 45))(u) | {"a.ramp": (u(3, 20), YEAR)}),
    "set": Kind(
        lambda u: _window(u(30, 100), u(7, 30)) | {"a.value": (u(0.05, 0.3), (0, 3))},
        _seir({"kind": "set", "name": "a", "parameter": "beta", "value": 1}),
    ),
    "transfer": Kind(
        lambda u: {"a.start_day": (u(20, 100), YEAR), "a.fraction": (u(0.15, 0.5), (0, 1))},
        _seir({"kind": "transfer", "fraction": 0.1, **_MOVE}),
    ),
    "campaign": Kind(
        lambda u: _window(u(20, 70), u(10, 30)) | {"a.per_day": (u(4e3, 1.2e4), (0, 1e5))},
        _seir({"kind": "campaign", "per_day": 1, **_MOVE}),
        likelihood="poisson",
    ),
    "two windows": Kind(
        lambda u: (
            _windows((25, 50))(u)
            | _window(u(85, 120), u(10, 25), "b")
            | {"b.factor": (u(0.2, 0.6), FACTOR)}
        ),
        _seir(_lockdown(), _lockdown("b")),
    ),
    "two windows, factors fixed": Kind(
        lambda u: _window(u(20, 60), u(7, 20)) | _window(u(85, 130), u(7, 20), "b"),
        _seir(_lockdown(factor=0.3), _lockdown("b", 0.55)),
        likelihood="poisson",
    ),
    "asiqr, window": _asiqr(_windows((25, 70)), _lockdown(), days=140),
    "asiqr, two changes": _asiqr(
        lambda u: {
            "a.start_day": (u(25, 50), YEAR),
            "a.factor": (u(0.15, 0.3), FACTOR),
            "b.start_day": (u(70, 110), YEAR),
            "b.factor": (u(1.5, 2.5), (0.2, 5)),
        },
        _lockdown(),
        _lockdown("b"),
        series="confirmed",
        days=140,
    ),
    "day in an expression": _expression(
        lambda u: {"t0": (u(15, 70), YEAR), "w": (u(1, 4), (0.5, 20)), "cut": (0.3, (0, 1))},
        "(1 + tanh((t - t0) / w)) / 2",
    ),
    "window in an expression": _expression(
        lambda u: {"t0": (t0 := u(15, 70), YEAR), "t1": (t0 + 10, YEAR), "cut": (0.5, (0, 1))},
        "(tanh(t - t0) - tanh(t - t1)) / 2",
    ),
}


def outbreak(kind: Kind, seed: int) -> tuple[FitRequest, float]:
    """A request, and the log-likelihood that a descent from the true values reaches."""
    random = np.random.default_rng(seed)
    truth = kind.growth | kind.truth(random.uniform)
    times = np.arange(0, kind.days + 1, kind.spacing).tolist()
    totals = kind.series.startswith(("total_", "confirmed"))

    def asking(counts: Any) -> FitRequest:
        values = np.cumsum([0, *counts]) if totals else counts
        seen = {"time": times[-len(values) :], "values": values.tolist(), "difference": totals}
        estimate = [{"target": n, "lower": a, "upper": b} for n, (_, (a, b)) in truth.items()]
        request = {"scenario": kind.scenario, "observations": [seen | {"series": kind.series}]}
        options = {"estimate": estimate, "likelihood": kind.likelihood, "seed": seed}
        return FitRequest.model_validate(request | options)

    setup = read_request(asking(np.ones(len(times) - 1)), Context())[0].setup
    values = {name: value for name, (value, _) in truth.items()}
    rows = {"days": times[-1], "step": kind.spacing, "series": [kind.series]}
    run = simulate(scenario_with(setup, values).model_copy(update=rows), Context())
    means = (np.diff(run.series[kind.series]) if totals else run.series[kind.series][1:]).clip(0)
    if not kind.noisy:
        counts = means.round()
    elif kind.likelihood == "least_squares":
        counts = (means + random.normal(0, 0.02 * means.max(), len(means))).clip(0)
    else:
        spread = random.gamma(30, 1 / 30, len(means)) if kind.likelihood != "poisson" else 1
        counts = random.poisson(means * spread)
    request = asking(counts)
    fitting = set_up(request, *read_request(request, Context()))
    problem = fitting.problem
    start = problem.cube.places(np.array(list(values.values()), dtype=float))
    best = polish(problem, fitting.likelihood, start)
    return request, float(best.likelihood.log_likelihood(best.means))


def main() -> None:
    for name, kind in KINDS.items():
        shortfalls, seconds = [], []
        for seed in range(OUTBREAKS):
            request, attainable = outbreak(kind, seed)
            start = time.process_time()
            shortfalls.append(attainable - fit(request, Context()).log_likelihood)
            seconds.append(time.process_time() - start)
        found = sum(shortfall < AS_GOOD for shortfall in shortfalls)
        print(
            f"{name}: {found} of {OUTBREAKS}, at worst {max(0, *shortfalls):.1f} short, "
            f"{np.median(seconds):.2f} s of CPU",
            flush=True,
        )
