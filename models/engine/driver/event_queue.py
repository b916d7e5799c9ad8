"""The times at which a run must stop, because something switches or bends there."""

import math

from lazaretto.models.engine.driver.layout import NEEDS_ROOM, RUNNING, Event
from lazaretto.models.engine.driver.state import Batch, Lane
from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.simd import Real, greater

# Event.action, with an intervention for its subject
TURN_ON, TURN_OFF, OPEN_WINDOW, CLOSE_WINDOW, RAMP_ENDS, NEXT_POINT, TRANSFER_AGAIN = range(7)
# With the depth that remains, with nothing, and with a stay
DISCONTINUITY, BREAKPOINT, COHORT_LEAVES = range(7, 10)


@hot
def instant(t: Real) -> Real:
    """Times closer than this are one time: 0.1 + 0.2 is 0.3."""
    return 1e-12 * greater(abs(t), 1.0)


@native
def fail(lane: Lane, status: int, culprit: int) -> None:
    if lane.outcome.status == RUNNING:
        lane.outcome.status, lane.outcome.day, lane.outcome.culprit = status, lane.t, culprit


@native
def schedule(batch: Batch, lane: Lane, time: float, action: int, subject: int) -> None:
    if time <= batch.days + instant(batch.days):
        enqueue(batch, lane, time, action, subject, 0.0)


@native
def enqueue(
    batch: Batch, lane: Lane, time: float, action: int, subject: int, amount: float
) -> None:
    """Keeps the queue sorted with the next event last. Ties come out in the order given."""
    place = _place_of(lane, time, action, subject)
    if action == DISCONTINUITY:
        # Two lags in either order lead to one instant.
        for near in range(max(0, place - 1), min(place + 1, lane.queue_length)):
            twin = lane.queue[near]
            if twin.action == action and abs(twin.time - time) <= instant(time):
                twin.subject = max(twin.subject, subject)
                return
    if lane.queue_length == batch.queue_room:
        fail(lane, NEEDS_ROOM, 0)
        return
    for later in range(lane.queue_length, place, -1):
        old, new = lane.queue[later - 1], lane.queue[later]
        new.time, new.action = old.time, old.action
        new.subject, new.amount = old.subject, old.amount
    lane.queue_length += 1
    event = lane.queue[place]
    event.time, event.action, event.subject, event.amount = time, action, subject, amount


@native
def _place_of(lane: Lane, time: float, action: int, subject: int) -> int:
    low, place, sooner = 0, lane.queue_length, time - instant(time)
    while low < place:
        middle = (low + place) // 2
        low, place = (low, middle) if lane.queue[middle].time < sooner else (middle + 1, place)
    while place and _comes_first(lane.queue[place - 1], time, action, subject):
        place -= 1
    return place


@hot
def _comes_first(event: Event, time: float, action: int, subject: int) -> bool:
    """At one instant, stays end first. Transfers then keep the scenario's order as they repeat."""
    if abs(event.time - time) <= instant(min(time, event.time)):
        if COHORT_LEAVES in (action, event.action):
            return event.action == COHORT_LEAVES
        if TRANSFER_AGAIN in (action, event.action):
            return event.action not in (TURN_ON, TRANSFER_AGAIN) or event.subject <= subject
    return event.time <= time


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
