"""R0 for next-generation matrices of every shape: sparse, cyclic, reducible and badly scaled."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pytest import approx

from tests.helpers import flow, infection, model_of, simulate


def r0_of(matrix):
    """In groups where a case in j gives matrix[i, j] cases in i."""
    groups = range(len(matrix))
    flows = [flow(f"I{i}", None, f"I{i}") for i in groups]
    for i in groups:
        met = " + ".join(f"k{i}_{j} * I{j}" for j in groups)
        flows.append(infection(f"S{i}", f"I{i}", f"S{i} / 1000 * ({met})"))
    model = model_of(
        " ".join(f"{kind}{i}" for kind in "SI" for i in groups),
        " ".join(f"I{i}" for i in groups),
        flows,
        parameters={f"k{i}_{j}": float(matrix[i][j]) for i, j in itertools.product(groups, groups)},
        population=1000 * len(matrix),
        initial={f"S{i}": 1000 for i in groups},
    )
    return simulate(model, days=1).summary.r0


@given(
    arrays(float, (5, 5), elements=st.just(0.0) | st.floats(0.01, 3), fill=st.nothing()),
    arrays(float, 5, elements=st.sampled_from([1e-4, 1, 1e3])),
)
def test_r0_is_the_largest_eigenvalue_in_any_units(matrix, units):
    np.fill_diagonal(matrix, np.diag(matrix) + np.arange(5) * np.pi / 100)
    want = np.abs(np.linalg.eigvals(matrix)).max()
    assert r0_of(matrix * units[:, None] / units) == approx(want, rel=1e-11)


@pytest.mark.parametrize(
    ("matrix", "r0"),
    [
        (np.roll(np.diag([1e6, 1e-6, 2, 4, 4]), 1, axis=0), 2),
        (1.5 * np.eye(5) + np.eye(5, k=-1), 1.5),
        (np.eye(5, k=-1), 0),
    ],
    ids=["a cycle of five hosts", "equal towns down a river", "a chain that ends"],
)
def test_where_the_eigenvalues_tie(matrix, r0):
    assert r0_of(matrix) == approx(r0, rel=1e-12)
