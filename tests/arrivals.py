"""Fits whose likelihoods have closed forms."""

import numpy as np

from tests.helpers import flow, simulate

COUNTS = [7, 12, 9, 4, 11, 8]


def arrivals(rate="rate", **fields):
    flows, parameters = [flow(None, "X", rate, name="in")], {"rate": 1, "idle": 1}
    return {
        "compartments": ["X"],
        "parameters": parameters,
        "flows": flows,
        "population": 1,
    } | fields


def between(target, lower, upper, **fields):
    return {"target": target, "lower": lower, "upper": upper, **fields}


def counted(counts, *estimates):
    """Daily Poisson counts of arrivals."""
    days = list(range(1, len(counts) + 1))
    return {
        "scenario": {"model": arrivals()},
        "observations": [{"series": "new_in", "time": days, "values": counts, "interval": 1}],
        "estimate": list(estimates),
        "likelihood": "poisson",
        "seed": 1,
    }


def growth_alone():
    """Forty days at a growth rate of 0.2, from 300 infections a day, far from any peak."""
    scenario = {"model": "sir", "population": 1e13}
    run = simulate(**scenario, initial={"I": 1000}, days=40, series=["new_infections"])
    counts = np.random.default_rng(0).poisson(run.series["new_infections"][1:]).tolist()
    return {
        "scenario": scenario,
        "observations": [{"time": list(range(1, 41)), "values": counts}],
        "estimate": [
            between("beta", 0.05, 3),
            between("gamma", 0, 3),
            between("initial.I", 1, 1e4),
        ],
        "likelihood": "poisson",
    }
