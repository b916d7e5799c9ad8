"""What one figure of a large model leaves for the next."""

from dataclasses import dataclass

from lazaretto.models.arrays import Floats


@dataclass
class Guess:
    """The last leading vector that was found. A scenario's figures mostly share theirs."""

    vector: Floats | None = None
