"""Counts the runs of a study that failed or drew a warning, so that none is dropped silently."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import SupportsInt

import numpy as np

from lazaretto.models.arrays import Mask
from lazaretto.models.engine.solve import Solution
from lazaretto.models.errors import Refusal, quoted
from lazaretto.schemas.base import Notice

MOST_FAILED_SHARE, _MOST_CAUSES = 0.1, 5
_WARNINGS = {
    "negative_compartment": "a compartment goes below zero: a flow takes people who are not there",
    "underflow": "a count falls below 1e-220 and is set to 0, so that nothing regrows from it",
    "peak_not_reached": "{} is highest at the end, so its peak may lie later",
    "no_disease_free_state": "the model does not settle without infection, so R0 and the growth "
    "rate are taken with everyone in the first compartment",
    "undefined_values": "{} does not exist, and what depends on it is null",
}


@dataclass
class RunCounts:
    runs: int = 0
    failures: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)
    warned: Counter[tuple[str, str]] = field(default_factory=Counter)

    @property
    def failed(self) -> int:
        return self.failures.total()

    def fail(self, cause: str, runs: Mask, example: str) -> None:
        self.failures[cause] += int(runs.sum())
        self.examples.setdefault(cause, example)

    def warn(self, code: str, subject: str, runs: SupportsInt) -> None:
        if int(runs):
            self.warned[code, subject] += int(runs)

    def count_warnings(
        self, solution: Solution, peaks: Sequence[str], days: float, unsettled: int
    ) -> None:
        solved, outcomes = solution.solved, solution.outcomes
        self.warn("negative_compartment", "", (solved & (outcomes["negative_row"] >= 0)).sum())
        self.warn("underflow", "", (solved & ~np.isnan(outcomes["underflow_day"])).sum())
        self.warn("no_disease_free_state", "", unsettled)
        for name in peaks:
            self.warn(
                "peak_not_reached",
                name,
                (solved & (solution.track(name)["peak_day"] == days)).sum(),
            )

    def add(self, other: "RunCounts") -> None:
        self.runs += other.runs
        self.failures.update(other.failures)
        self.warned.update(other.warned)
        self.examples = other.examples | self.examples

    def refuse_if_unsound(self, at: str, planned: int) -> None:
        if self.failed > MOST_FAILED_SHARE * planned:
            detail = (
                f"{self._failures()} That is more than a tenth of the study, and the rest would "
                "mislead. Narrow or truncate the distributions."
            )
            raise Refusal("too_many_failed_runs", at, detail)

    def warnings(self, consequence: str) -> list[Notice]:
        notices = [Notice(code="failed_runs", message=f"{self._failures()} {consequence}")]
        return notices[: self.failed] + [
            Notice(
                code=code,
                message=f"In {count:,} of {self.runs:,} runs "
                f"{_WARNINGS[code].format(quoted(name))}.",
            )
            for (code, name), count in sorted(self.warned.items())
        ]

    def _failures(self) -> str:
        causes = self.failures.most_common(_MOST_CAUSES)
        listed = " ".join(f"{count:,} as {self.examples[cause]}" for cause, count in causes)
        return f"{self.failed:,} of {self.runs:,} runs failed. {listed}"
