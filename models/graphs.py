"""Graphs of a model's compartments. SciPy's take as long to import as a whole command to run."""

import numpy as np
from numpy.typing import NDArray

from lazaretto.models.arrays import Mask


def strong_components(links: Mask) -> NDArray[np.intp]:
    """A label for each node, from 0. Nodes share one if each can be reached from the other."""
    reaches = links | np.eye(len(links), dtype=bool)
    for node in range(len(links)):  # Warshall's algorithm
        reaches[reaches[:, node]] |= reaches[node]
    firsts = (reaches & reaches.T).argmax(axis=0) if len(links) else np.zeros(0, dtype=np.intp)
    return np.asarray(np.cumsum(firsts == np.arange(len(links)))[firsts] - 1)
