"""What the driver works on while it solves. `layout.py` says how rows and lanes lie."""

from lazaretto.models.engine.driver.layout import Event, Outcome, Plan, Tally, Track
from lazaretto.models.engine.native.simd import Vector
from lazaretto.models.engine.native.structs import Complexes, Doubles, Integers, Interleaved, Struct


class InterventionState(Struct):
    """The state of an intervention in one run."""

    active: bool
    since: float
    span: float
    first: float
    last: float
    """Its amount goes from `first` to `last` over the `span` of days after `since`."""
    ramping: bool
    watching: bool
    triggered: bool
    cycle: float
    repeats: int
    transfers_due: int
    """Those that a stochastic run has yet to make."""


class ConditionState(Struct):
    changed_day: float
    before: float
    reversals: int


class StayState(Struct):
    """Of a fixed stay, since its people were last counted."""

    counted_day: float
    highest: float


class Step(Struct):
    """What the kernel reads and writes."""

    t: Doubles
    h: Doubles
    states: Doubles
    inputs: Doubles
    input_stride: int
    atol: Doubles
    shares: Doubles
    """How much of a row's value counts in its error scale. Little, for a running total."""
    tolerance: float
    state_blocks: int
    rates: int
    coefficients: Doubles
    groups: Doubles
    """Their tables, which begin with each cell's share, and room for generated code to work."""
    carried: Integers
    carried_count: int
    dense: Integers
    dense_count: int
    trial: Doubles
    slopes: Doubles
    changes: Doubles
    curves: Doubles
    error: Doubles
    """Squared. At most 1 if the step is good."""
    growth: Doubles


class Lanes(Interleaved):
    """The first fields of every `Lane` at once."""

    t: Vector
    h: Vector
    until: Vector
    stop: Vector
    proposed: Vector
    longest_step: Vector
    steps: Vector
    last_easy_step: Vector


class Lane(Interleaved):
    t: float
    h: float
    until: float
    stop: float
    """The next time that no step may pass."""
    proposed: float
    longest_step: float
    steps: float
    """With the easy ones, which the outcome has yet to hear of."""
    last_easy_step: float
    index: int
    busy: bool
    numbers: Doubles
    outcome: Outcome
    tracks: Track
    tallies: Tally
    table: Doubles
    row: int
    extra_stop: float
    retakes: int
    states: Doubles
    changes: Doubles
    atol: Doubles
    stage_inputs: Doubles
    inputs: Doubles
    """Not interleaved, and for one instant."""
    ramping: bool
    interventions: InterventionState
    conditions: ConditionState
    next_switch: float
    """The next time at which a condition is known to change."""
    stays: StayState
    strains_seen: Integers
    last_changes: Doubles
    turns: Integers
    queue: Event
    queue_length: int
    lags: Doubles
    shortest_lag: float
    longest_lag: float
    before: Doubles
    history: Doubles
    segments: int
    cursors: Integers
    sweeps: int
    swept_changes: Doubles
    stiff: bool
    review_step: int
    review_gap: int
    review_day: float
    stops: int
    """Since the last review."""
    patience: int
    explicit_step: float


class Implicit(Struct):
    """The workspace of the stiff method."""

    slopes: Doubles
    jacobian: Doubles
    fresh: bool
    factors: Complexes
    pivots: Integers
    factored_step: float
    factored_scales: Doubles
    scales: Doubles
    changes: Doubles
    modes: Complexes


class Batch(Struct):
    plan: Plan
    step: Step
    lanes: Lane
    implicit: Implicit
    times: Doubles
    time_count: int
    days: float
    rows_per_day: float
    levels: Doubles
    points: Doubles
    """Of the schedules: pairs of a time and a value."""
    step_factor: float
    most_steps: int
    most_events: int
    log: Event
    log_room: int
    room: int
    """Segments of history a lane, a power of two."""
    queue_room: int
    may_be_stiff: bool
    moves_whole_people: bool
    last_changes: Doubles
    stage_values: Doubles
    probe: Doubles
    values: Doubles
    curve: Doubles
    knots: Doubles
    heights: Doubles
    inner_samples: Doubles
    next_generation_work: Doubles
    next_address: int
