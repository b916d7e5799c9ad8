"""From `uncertain` or `draws` to targets, and their values in each run."""

from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.errors import Refusal, pointer, quoted
from lazaretto.models.notices import listed
from lazaretto.models.scenario.targets import OUTSIDE
from lazaretto.models.studies.batch import Study, prepare
from lazaretto.models.studies.sampling import Marginal, latin_hypercube, marginals, named_targets
from lazaretto.schemas.base import Notice
from lazaretto.schemas.distributions import UncertainRequest
from lazaretto.schemas.studies import StudyRequest

_USUAL_RUNS = 1000
_OF_REPORTS = (".reporting", ".delay.mean", ".delay.sd")
_OF_A_FIT = (*_OF_REPORTS, ".noise", ".pace")


@dataclass(frozen=True)
class Draws:
    at: str
    """The request's field that they come from."""
    named: Sequence[tuple[str, str]]
    """Each target's name and pointer."""
    runs: int
    runs_at: str = "/runs"
    laws: Sequence[Marginal] = ()
    given: Floats | None = None
    """By draw and target."""
    skipped: Sequence[str] = ()

    @property
    def skippable(self) -> list[str]:
        """What a posterior holds beside the scenario's numbers."""
        given = self.named if self.given is not None else ()
        return [name for name, _ in given if name.endswith(_OF_A_FIT)]

    def without(self, names: Container[str]) -> "Draws":
        if self.given is None:
            return self
        kept = [column for column, (name, _) in enumerate(self.named) if name not in names]
        return replace(
            self,
            named=[self.named[column] for column in kept],
            given=self.given[:, kept],
            skipped=[name for name, _ in self.named if name in names],
        )

    def values(self, seed: int) -> Floats:
        """By run and target."""
        if self.given is None:
            laws, runs = self.laws, self.runs
            return latin_hypercube(laws, runs, seed) if laws else np.empty((runs, 0))
        rounds, rest = divmod(self.runs, len(self.given))
        return np.vstack([np.tile(self.given, (rounds, 1)), fair_sample(self.given, rest, seed)])

    def warnings(self) -> list[Notice]:
        if self.skipped and not self.named:
            message = (
                f"The draws hold only {listed(self.skipped)}, and none of the scenario's numbers, "
                "so they add no uncertainty."
            )
        elif of_reports := [name for name in self.skipped if name.endswith(_OF_REPORTS)]:
            message = (
                f"The draws of {listed(of_reports)} describe reporting, and are not used: series "
                "and metrics here are true counts on their true days, and not reported ones."
            )
        else:
            return []
        return [Notice(code="draws_skipped", message=message)]


def fair_sample(values: Floats, count: int, seed: int) -> Floats:
    """Up to that many rows, at random, since given draws may be sorted."""
    if count >= len(values):
        return values
    return values[np.sort(np.random.default_rng(seed).choice(len(values), count, replace=False))]


def draws_of(request: UncertainRequest, may_repeat: bool = False) -> Draws:
    """`may_repeat` is for runs by chance, which differ even on one draw."""
    if request.draws is None:
        uncertain, runs = request.uncertain or [], request.runs or _USUAL_RUNS
        return Draws("/uncertain", named_targets(uncertain), runs, laws=marginals(uncertain))
    if request.uncertain:
        detail = "Give 'draws' or 'uncertain', not both. Add the other targets' values to 'draws'."
        raise Refusal("invalid_request", "/draws", detail)
    count = _common_length(request.draws)
    if request.runs not in (None, count) and not may_repeat:
        detail = (
            f"There is one run for each of the {count:,} draws, and 'runs' is {request.runs:,}. "
            "Leave 'runs' out, or send that many draws."
        )
        raise Refusal("invalid_request", "/runs", detail)
    return Draws(
        "/draws",
        [(name, pointer("draws", name)) for name in request.draws],
        request.runs or count,
        "/draws" if request.runs in (None, count) else "/runs",
        given=np.array(list(request.draws.values()), dtype=np.float64).T,
    )


def optional_draws(request: UncertainRequest) -> Draws | None:
    """For an operation that also works without uncertainty."""
    if request.uncertain or request.draws:
        return draws_of(request)
    if request.runs is not None:
        detail = (
            "Nothing is uncertain, so all runs would be alike. Add 'uncertain', or drop 'runs'."
        )
        raise Refusal("invalid_request", "/runs", detail)
    return None


def _common_length(draws: dict[str, list[float]]) -> int:
    lengths = [len(values) for values in draws.values()]
    for name, values in draws.items():
        if not values:
            detail = f"{quoted(name)} has no draws. Give one value for each run, or leave it out."
            raise Refusal("invalid_request", pointer("draws", name), detail)
    # The pointer goes to the odd one out, even if it stands first.
    ((usual, _),) = Counter(lengths).most_common(1)
    for name, length in zip(draws, lengths, strict=True):
        if length != usual:
            other = list(draws)[lengths.index(usual)]
            detail = (
                f"{quoted(name)} has {length:,} draws, and {quoted(other)} has {usual:,}. The "
                "values at one position make one run, so give all lists the same length."
            )
            raise Refusal("invalid_request", pointer("draws", name), detail)
    return usual


def prepare_with(
    request: StudyRequest,
    draws: Draws,
    series: Sequence[str] | None,
    context: Context,
    before: Sequence[tuple[str, str]] = (),
) -> tuple[Study, Draws]:
    """A study of the targets `before` and then the drawn ones, and the draws that it reads."""
    study = prepare(request, [*before, *draws.named], series, context, outside=draws.skippable)
    own, drawn = study.targets[: len(before)], study.targets[len(before) :]
    skipped = {target.name for target in drawn if target.column == OUTSIDE}
    targets = (*own, *(target for target in drawn if target.name not in skipped))
    return replace(study, targets=targets), draws.without(skipped)
