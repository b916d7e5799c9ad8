"""The time of each entry, while it is being worked out."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lazaretto.models.data.entries import Entries
from lazaretto.models.data.names import tidy
from lazaretto.models.data.timing.stamps import Period, Stamp
from lazaretto.models.errors import quoted


@dataclass
class Timeline:
    """By code. A code stands for one spelling, in one year."""

    keys: list[Any]
    codes: np.ndarray
    """Of each entry."""
    lines: np.ndarray
    """Of each entry."""
    times: list[Period | Stamp | None] = field(default_factory=list)
    used: list[int] = field(default_factory=list)
    """The codes of the chosen rows."""

    @classmethod
    def of(cls, entries: Entries) -> "Timeline":
        timeline = cls([], np.zeros(0), np.asarray(entries.lines))
        timeline.recode(list(entries.date_cells), np.asarray(entries.date_codes))
        return timeline

    def shown(self, code: int) -> str:
        key = self.keys[code]
        return tidy(key if isinstance(key, str) else " ".join(key))

    def placed(self, code: int) -> str:
        return f"{quoted(self.shown(code))} at line {self.lines[np.argmax(self.codes == code)]:,}"

    def recode(self, keys: list[Any], codes: np.ndarray) -> None:
        self.keys, self.codes = keys, codes
        occurs = np.zeros(len(keys), bool)
        occurs[codes] = True
        self.used = np.flatnonzero(occurs).tolist()
