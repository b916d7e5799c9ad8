"""An intervention's amount over time: constant, along a ramp, or through a schedule's points."""

import math

import numpy as np

from lazaretto.models.engine.driver.event_queue import NEXT_POINT, RAMP_ENDS, instant, schedule
from lazaretto.models.engine.driver.layout import (
    AMOUNT,
    EVERY,
    FIRST_POINT,
    LAG,
    LINES,
    POINT_COUNT,
    RAMP,
)
from lazaretto.models.engine.driver.state import Batch, InterventionState, Lane
from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.simd import Real, greater, lesser


@hot
def amount_at(state: InterventionState, time: Real) -> Real:
    if not state.ramping:
        return 0.0 * time + state.last
    done = lesser(greater(time - state.since, 0.0) / state.span, 1.0)
    return (1.0 - done) * state.first + done * state.last


@native
def begin_amount(batch: Batch, lane: Lane, index: int, time: float) -> None:
    intervention, state = batch.plan.interventions[index], lane.interventions[index]
    numbers = lane.numbers + intervention.column
    if intervention.points:
        follow_schedule(batch, lane, index)
        return
    state.since, state.span, state.first, state.last = time, numbers[RAMP], 1.0, numbers[AMOUNT]
    if state.span > 0:
        schedule(batch, lane, time + state.span, RAMP_ENDS, index)


@native
def follow_schedule(batch: Batch, lane: Lane, index: int) -> None:
    """Takes up the stretch between two points that holds the present."""
    intervention, state = batch.plan.interventions[index], lane.interventions[index]
    numbers, now = lane.numbers + intervention.column, lane.t + 2 * instant(lane.t)
    points, count = batch.points + 2 * int(numbers[FIRST_POINT]), int(numbers[POINT_COUNT])
    shift, every = numbers[LAG], numbers[EVERY]
    if every > 0:
        shift += every * max(0.0, np.floor((now - shift - points[0]) / every))
    low, high = 0, count
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if points[2 * middle] + shift <= now else (low, middle)
    state.since, state.span = points[2 * low] + shift, 0.0
    state.first = state.last = points[2 * low + 1]
    following = points[0] + shift + every if every > 0 else math.inf
    if high < count:
        following = points[2 * high] + shift
        if intervention.points == LINES:
            state.span, state.last = following - state.since, points[2 * high + 1]
    schedule(batch, lane, max(following, now), NEXT_POINT, index)
