"""Short ways to state an optimisation."""

from tests.helpers import run, scale, single

CUT = {"model": "sir", "days": 730, "interventions": [scale(1, name="cut")]}


def adjust(bounds):
    return [{"target": name, "lower": low, "upper": high} for name, (low, high) in bounds.items()]


def least_cut(bounds=None, **fields):
    usual = {"scenario": CUT, "minimize": "1 - cut.factor", "subject_to": ["peak.I <= 100000"]}
    targets = adjust(bounds or {"cut.factor": (0, 1)})
    return run("optimize", **usual | {"adjust": targets, "seed": 1} | fields)


def formula(minimize, *subject_to, seed=1, **bounds):
    """A problem in which the model plays no part."""
    scenario = {"model": single("0", parameters=dict.fromkeys(bounds, 1)), "days": 1}
    goal = {"minimize": minimize, "subject_to": list(subject_to)}
    return run("optimize", scenario=scenario, adjust=adjust(bounds), seed=seed, **goal)
