"""The times at which a run must stop, because something switches or bends there."""

import math

from lazaretto.models.engine.driver.layout import NEEDS_ROOM, RUNNING, Batch, Lane
from lazaretto.models.engine.native.decorators import hot, native

# Event.action. The subject is an intervention, or for a discontinuity its remaining depth.
TURN_ON, TURN_OFF, OPEN_WINDOW, CLOSE_WINDOW, RAMP_ENDS, DISCONTINUITY, BREAKPOINT = range(7)


@hot
def instant(t: float) -> float:
    """Times closer than this are one time: 0.1 + 0.2 is 0.3."""
    return 1e-12 * max(1.0, abs(t))


@native
def fail(lane: Lane, status: int, culprit: int) -> None:
    if lane.outcome.status == RUNNING:
        lane.outcome.status, lane.outcome.day, lane.outcome.culprit = status, lane.t, culprit


@native
def schedule(batch: Batch, lane: Lane, time: float, action: int, subject: int) -> None:
    """Keeps the event queue sorted with the next entry last. Ties come out in the order given."""
    if not time <= batch.days + instant(batch.days):
        return
    if lane.queue_length == batch.queue_room:
        fail(lane, NEEDS_ROOM, 0)
        return
    place = lane.queue_length
    lane.queue_length += 1
    while place and lane.queue[place - 1].time <= time:
        old, new = lane.queue[place - 1], lane.queue[place]
        new.time, new.action, new.subject = old.time, old.action, old.subject
        place -= 1
    entry = lane.queue[place]
    entry.time, entry.action, entry.subject = time, action, subject


@hot
def next_due(lane: Lane) -> float:
    return lane.queue[lane.queue_length - 1].time if lane.queue_length else math.inf


@hot
def is_due(lane: Lane) -> bool:
    return next_due(lane) <= lane.t + instant(lane.t)


@native
def propagation_depth(batch: Batch) -> int:
    """Each lag later, a discontinuity is one derivative smoother. They multiply with the lags."""
    lags = batch.plan.lag_count
    return 7 if lags <= 2 else 4 if lags <= 5 else 2


@native
def propagate_discontinuity(batch: Batch, lane: Lane, depth: int) -> None:
    if depth and batch.plan.past_count:
        for lag in range(batch.plan.lag_count):
            if lane.lags[lag] > instant(lane.t):
                schedule(batch, lane, lane.t + lane.lags[lag], DISCONTINUITY, depth - 1)
