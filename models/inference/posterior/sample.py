"""What both kinds of posterior give, before it is summed up."""

from dataclasses import dataclass

from lazaretto.models.arrays import Floats
from lazaretto.models.inference.observing.likelihoods import Likelihood
from lazaretto.models.sampler.chains import Chains
from lazaretto.schemas.base import Notice
from lazaretto.schemas.fitting import Bands, FittedSeries
from lazaretto.schemas.scenario import Scenario

MOST_FOR_BANDS = 4000


@dataclass(frozen=True)
class Sample:
    scenario: Scenario
    chains: Chains
    runs: int
    estimates: dict[str, Floats]
    """The draws of each."""
    paths: dict[str, Floats]
    """Those of the points of schedules."""
    metrics: dict[str, Floats]
    fitted: list[FittedSeries]
    """At the likeliest values."""
    means: Floats
    """By draw and point, for the first draws."""
    noisy: Likelihood
    """With the noises of those."""
    future: list[Floats]
    """For each observation, by draw and point."""
    choices: list[str]
    warnings: list[Notice]
    r_effective: Bands | None = None
