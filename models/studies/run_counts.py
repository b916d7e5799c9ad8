"""Counts the runs of a study that failed or drew a warning, so that none is dropped silently."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from lazaretto.models.arrays import Mask
from lazaretto.models.errors import Refusal
from lazaretto.models.notices import RunNotice
from lazaretto.schemas.base import Notice

MOST_FAILED_SHARE, _MOST_CAUSES = 0.1, 5


def fix_for_failures(at: str) -> str:
    if at == "/draws":
        return "Check that the draws belong to this scenario."
    return "Narrow or truncate the distributions."


@dataclass
class RunCounts:
    runs: int = 0
    failures: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)
    warned: Counter[tuple[str, str]] = field(default_factory=Counter)
    """By code and message. A warning about the model itself has the count 0."""

    @property
    def failed(self) -> int:
        return self.failures.total()

    def fail(self, cause: str, runs: Mask, example: str) -> None:
        self.failures[cause] += int(runs.sum())
        self.examples.setdefault(cause, example)

    def warn(self, notices: Iterable[RunNotice]) -> None:
        for code, message, runs in notices:
            if runs is None or runs.any():
                self.warned[code, message] += 0 if runs is None else int(runs.sum())

    def add(self, other: "RunCounts") -> None:
        self.runs += other.runs
        self.failures.update(other.failures)
        self.warned.update(other.warned)
        self.examples = other.examples | self.examples

    def refuse_if_unsound(self, at: str, planned: int) -> None:
        if self.failed > MOST_FAILED_SHARE * planned:
            detail = (
                f"{self._failures()} That is more than a tenth of the study, and the rest would "
                f"mislead. {fix_for_failures(at)}"
            )
            raise Refusal("too_many_failed_runs", at, detail)

    def warnings(self, consequence: str) -> list[Notice]:
        notices = [Notice(code="failed_runs", message=f"{self._failures()} {consequence}")]
        return notices[: self.failed] + [
            Notice(code=code, message=self._share(count) + message)
            for (code, message), count in sorted(self.warned.items())
        ]

    def _share(self, count: int) -> str:
        return f"In {count:,} of {self.runs:,} runs: " if count and self.runs > 1 else ""

    def _failures(self) -> str:
        causes = self.failures.most_common(_MOST_CAUSES)
        listed = " ".join(f"{count:,} as {self.examples[cause]}" for cause, count in causes)
        return f"{self.failed:,} of {self.runs:,} runs failed. {listed}"
