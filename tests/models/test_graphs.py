import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from lazaretto.models.graphs import strong_components


@given(size=st.integers(1, 40), seed=st.integers(0, 1000))
def test_strong_components_are_scipys(size, seed):
    links = np.random.default_rng(seed).random((size, size)) < 1.5 / size
    ours, (count, theirs) = (
        strong_components(links),
        connected_components(links, connection="strong"),
    )
    assert set(ours) == set(range(count))
    assert ((ours[:, None] == ours) == (theirs[:, None] == theirs)).all()
