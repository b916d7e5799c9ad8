"""What is built from a model and a request together: its plans, and its code under campaigns.

There is no end to them, so all models share one budget, in terms, and the oldest go first.
"""

import functools
import threading
import weakref
from collections import deque
from collections.abc import Callable, Hashable
from typing import Any, cast

from lazaretto.models.engine.equations.campaigns import Campaigns, campaign_terms
from lazaretto.models.language.model import F, Model, per_model
from lazaretto.models.unstoppable import may_build

CAPACITY = 200_000
# One run needs up to this many at once, however large they are.
_LEAST_KEPT = 12
_LOCK = threading.Lock()


class _Kept:
    def __init__(self) -> None:
        self._entries: deque[tuple[weakref.ref[Model], Hashable, int]] = deque()
        self._weight = 0

    def add(self, model: Model, key: Hashable, value: object, weight: int) -> None:
        with _LOCK:
            model.memo[key] = value
            self._entries.append((weakref.ref(model), key, weight))
            self._weight += weight
            while self._weight > CAPACITY and len(self._entries) > _LEAST_KEPT:
                owner, oldest, freed = self._entries.popleft()
                self._weight -= freed
                if (alive := owner()) is not None:
                    alive.memo.pop(oldest, None)


_kept = _Kept()


def per_variant(weigh: Callable[..., int]) -> Callable[[F], F]:
    """Remembers `function(model, *hashable)`. `weigh` takes the same arguments."""

    def decorate(function: F) -> F:
        @functools.wraps(function)
        def remembered(model: Model, *args: Hashable) -> Any:
            key = (function, *args)
            if (value := model.memo.get(key)) is None:
                value = function(model, *args)
                _kept.add(model, key, value, weigh(model, *args))
            return value

        return cast(F, remembered)

    return decorate


def weight_with(model: Model, campaigns: Campaigns, *_: Hashable) -> int:
    # Even the least machine code holds some pages.
    return max(1_000, model.size + campaign_terms(campaigns))


def per_campaigns(function: F) -> F:
    """For `function(model, campaigns, *hashable)`. What has no campaigns stays with its model."""
    plain, varied = per_model(function), per_variant(weight_with)(function)

    @functools.wraps(function)
    def remembered(model: Model, campaigns: Campaigns, *args: Hashable) -> Any:
        if not campaigns:
            return plain(model, campaigns, *args)
        may_build()
        return varied(model, campaigns, *args)

    return cast(F, remembered)
