"""A year of siqr. Each maker takes a tolerance, and gives a function of beta."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import odeint, solve_ivp

Solver = Callable[[float], np.ndarray]

N = 2.17e8
START, TIMES = np.array([N - 8, 8, 0, 0]), np.arange(366.0)
_SBML = """<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model>
<listOfParameters>{parameters}</listOfParameters><listOfRules>{rules}</listOfRules></model></sbml>"""
_RULE = (
    '<rateRule variable="{}"><math xmlns="http://www.w3.org/1998/Math/MathML">{}</math></rateRule>'
)


def rates(_: float, state: np.ndarray, beta: float) -> list[float]:
    s, i, q, _ = state.tolist()
    infections = beta * s * i / N
    return [-infections, infections - 0.06 * i, 0.03 * i - 0.04 * q, 0.03 * i + 0.04 * q]


def truth(beta: float) -> np.ndarray:
    exact = {"rtol": 3e-14, "atol": 1e-14, "max_step": 0.5}
    return solve_ivp(rates, (0, 365), START, "DOP853", TIMES, args=(beta,), **exact).y


def with_solve_ivp(tolerance: float) -> Solver:
    options = {"rtol": max(tolerance, 3e-14), "atol": tolerance}
    return lambda beta: (
        solve_ivp(rates, (0, 365), START, "DOP853", TIMES, args=(beta,), **options).y
    )


def with_odeint(tolerance: float) -> Solver:
    options = {"rtol": max(tolerance, 1e-13), "atol": tolerance, "tfirst": True}
    return lambda beta: odeint(rates, START, TIMES, (beta,), **options).T


def with_roadrunner(tolerance: float) -> Solver:
    import roadrunner

    def product(*factors: float | str) -> str:
        tags = (f"<ci>{f}</ci>" if isinstance(f, str) else f"<cn>{f:.30f}</cn>" for f in factors)
        return f"<apply><times/>{''.join(tags)}</apply>"

    sums = {
        "S": product(-1 / N, "beta", "S", "I"),
        "I": product(1 / N, "beta", "S", "I") + product(-0.06, "I"),
        "Q": product(0.03, "I") + product(-0.04, "Q"),
        "R": product(0.03, "I") + product(0.04, "Q"),
    }
    values = zip([*sums, "beta"], [*START, 0], strict=True)
    runner = roadrunner.RoadRunner(
        _SBML.format(
            parameters="".join(
                f'<parameter id="{n}" value="{v}" constant="false"/>' for n, v in values
            ),
            rules="".join(_RULE.format(n, f"<apply><plus/>{s}</apply>") for n, s in sums.items()),
        )
    )
    runner.integrator.relative_tolerance = runner.integrator.absolute_tolerance = max(
        tolerance, 1e-14
    )
    runner.timeCourseSelections = list(sums)

    def solver(beta: float) -> np.ndarray:
        runner.reset()
        runner["beta"] = beta
        return np.asarray(runner.simulate(0, 365, 366)).T

    return solver


def _heyoka_system() -> list[tuple[object, object]]:
    import heyoka

    s, i, q, r = heyoka.make_vars(*"siqr")
    infections = heyoka.par[0] * (s * i)
    return [
        (s, -infections),
        (i, infections - 0.06 * i),
        (q, 0.03 * i - 0.04 * q),
        (r, 0.03 * i + 0.04 * q),
    ]


def with_heyoka(tolerance: float) -> Solver:
    import heyoka

    taylor = heyoka.taylor_adaptive(_heyoka_system(), START, tol=tolerance, fast_math=True)

    def solver(beta: float) -> np.ndarray:
        taylor.time, taylor.state[:], taylor.pars[0] = 0.0, START, beta / N
        return taylor.propagate_grid(TIMES)[-1].T

    return solver


def with_heyoka_batches(
    tolerance: float, lanes: int, rows: slice = slice(None)
) -> Callable[[np.ndarray], np.ndarray]:
    """From many betas to rows by batch, lane, compartment and time."""
    import heyoka

    start, grid = np.tile(START[:, None], lanes), np.tile(TIMES[:, None], lanes)
    taylor = heyoka.taylor_adaptive_batch(_heyoka_system(), start, tol=tolerance, fast_math=True)

    def solver(betas: np.ndarray) -> np.ndarray:
        out = np.empty((len(betas) // lanes, len(TIMES), len(START[rows]), lanes))
        for batch, some in zip(out, (betas / N).reshape(-1, lanes), strict=True):
            taylor.set_time(0.0)
            taylor.state[:], taylor.pars[0] = start, some
            batch[:] = taylor.propagate_grid(grid)[-1][:, rows]
        return out.transpose(0, 3, 2, 1)

    return solver
