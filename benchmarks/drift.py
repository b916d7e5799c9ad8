"""How often bands cover the true reproduction number, in outbreaks whose transmission changes."""

from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from tests.helpers import run
from tests.outbreaks import SEIR, counted, seir_outbreak, wandering

OUTBREAKS, SEEN, HORIZON, REPORTING = 200, 112, 14, 0.3
_BY_HAND = {
    "estimate": [
        {"target": "beta", "lower": 0.05, "upper": 1},
        {"target": "initial.E", "lower": 10, "upper": 1e5},
        {"target": "initial.I", "lower": 10, "upper": 1e5},
    ],
    "drift": [{"parameter": "beta"}],
}
KINDS: dict[str, tuple[int, bool, dict[str, Any]]] = {
    "A random walk, daily counts, with estimate and drift": (1, False, _BY_HAND),
    "A random walk, daily counts, automatic": (1, False, {}),
    "A random walk, weekly counts, automatic": (7, False, {}),
    "A sudden lockdown and reopening, daily counts, automatic": (1, True, {}),
}


def outbreak(kind: str, seed: int) -> dict[str, float]:
    (spacing, is_sudden, fields), random = KINDS[kind], np.random.default_rng(seed)
    r0 = wandering(random, SEEN + HORIZON, random.uniform(0.03, 0.15))
    if is_sudden:
        days, (first, last) = np.arange(len(r0)), random.integers([20, 60], [45, 95])
        r0 = np.select([days < first, days < last], random.uniform([1.4, 0.6], [1.8, 0.9]), 1.15)
    infections, truth = seir_outbreak(r0)
    counts = counted(random, REPORTING * infections).reshape(-1, spacing).sum(axis=1)
    seen, truth = SEEN // spacing, truth[spacing - 1 :: spacing]
    time = [spacing * (k + 1) for k in range(seen)]
    observation = {"time": time, "values": counts[:seen].tolist(), "reporting": REPORTING}
    asked = {"horizon": HORIZON, "quantiles": [0.05, 0.25, 0.75, 0.95], "seed": seed}
    result = run("forecast", scenario=SEIR, observations=[observation], **asked, **fields)
    bands, reports = result.r_effective.values, result.forecasts[0].values
    half, most = ((bands[a] <= truth) & (truth <= bands[b]) for a, b in ((1, 2), (0, 3)))
    return {
        "R in the 50% band": half[:seen].mean(),
        "in the 90% band": most[:seen].mean(),
        "on the last day": most[seen - 1],
        "ahead": most[seen:].mean(),
        "reports ahead": np.mean((reports[0] <= counts[seen:]) & (counts[seen:] <= reports[3])),
    }


def main() -> None:
    for kind in KINDS:
        shares = defaultdict(list)
        with ThreadPoolExecutor(2) as threads:
            for covered in threads.map(outbreak, [kind] * OUTBREAKS, range(OUTBREAKS)):
                for name, share in covered.items():
                    shares[name].append(share)
        figures = ", ".join(f"{name} {np.mean(values):.0%}" for name, values in shares.items())
        print(f"{kind}: {figures}", flush=True)
