"""How often intervals and bands cover the truth, over simulated noisy outbreaks."""

from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from lazaretto.models.context import Context
from lazaretto.models.inference.forecast import forecast
from lazaretto.models.simulation.simulate import simulate
from lazaretto.schemas.fitting import ForecastRequest
from lazaretto.schemas.scenario import Scenario

OUTBREAKS, HORIZON = 200, 14
_ESTIMATE = [
    {"target": "beta", "lower": 0.05, "upper": 2},
    {"target": "gamma", "lower": 0.02, "upper": 1},
    {"target": "initial.I", "lower": 1, "upper": 1000},
]


def outbreak(likelihood: str, seed: int) -> dict[str, float]:
    """An SIR outbreak, seen until between five days before its peak of cases and twenty after."""
    random = np.random.default_rng(seed)
    gamma, r0, seeded = random.uniform([0.1, 1.6, 10], [0.3, 3, 50]).tolist()
    truth = {"beta": r0 * gamma, "gamma": gamma, "initial.I": seeded, "r0": r0}
    scenario = Scenario(
        model="sir",
        population=2e5,
        parameters={"beta": r0 * gamma, "gamma": gamma},
        initial={"I": seeded},
        series=["new_infections" if likelihood != "least_squares" else "I"],
    )
    ((series, rows),) = simulate(scenario, Context()).series.items()
    means = rows[1:]
    seen = int(means.argmax() + random.integers(-5, 21))
    if likelihood == "least_squares":
        counts = means + random.normal(0, 300, len(means))
    else:
        spread = random.gamma(20, 1 / 20, len(means)) if likelihood == "negative_binomial" else 1
        counts = random.poisson(means * spread)
    observation = {
        "series": series,
        "time": list(range(1, seen + 1)),
        "values": counts[:seen].tolist(),
    }
    request = {"scenario": {"model": "sir", "population": 2e5}, "observations": [observation]}
    request_with_options = request | {"estimate": _ESTIMATE, "likelihood": likelihood, "seed": seed}
    asked = ForecastRequest.model_validate(
        request_with_options | {"horizon": HORIZON, "quantiles": [0.05, 0.95]}
    )
    result = forecast(asked, Context())
    intervals = {**result.fit.estimates, "r0": result.fit.metrics["r0"]}
    covered = {
        name: float(
            found.lower is not None
            and found.upper is not None
            and found.lower <= truth[name] <= found.upper
        )
        for name, found in intervals.items()
    }
    (low, high), future = result.forecasts[0].values, counts[seen : seen + HORIZON]
    return covered | {"90% band": float(np.mean((low <= future) & (future <= high)))}


def main() -> None:
    for likelihood in ("negative_binomial", "poisson", "least_squares"):
        shares = defaultdict(list)
        with ThreadPoolExecutor(2) as threads:
            for covered in threads.map(outbreak, [likelihood] * OUTBREAKS, range(OUTBREAKS)):
                for name, share in covered.items():
                    shares[name].append(share)
        figures = ", ".join(f"{name} {np.mean(values):.1%}" for name, values in shares.items())
        print(f"{likelihood}, {OUTBREAKS} outbreaks: {figures}", flush=True)
