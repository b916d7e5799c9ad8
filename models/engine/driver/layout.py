"""The driver's data: what it is asked, and what it reports.

A *row* is a compartment, a hidden stage of one or, after those, a flow total. A *lane* holds one
run. Arrays that the step kernel reads are interleaved: the value of row i for lane l is at
i * width + l. The kernel takes them a *block* at a time, and keeps each block's slopes, and its
curve, together. With groups, each cell has its own rows, inputs, stays and conditions.
"""

from lazaretto.models.engine.native.structs import Doubles, Integers, Struct
from lazaretto.models.engine.next_generation.reproduction_number import NextGeneration

# Outcome.status
SOLVED, RUNNING, BROKEN_CONSTRAINT, UNDEFINED, STALLED, OUT_OF_STEPS, CHATTER = range(7)
OUT_OF_EVENTS, NEEDS_ROOM, NEEDS_STIFF, SLIDING, OVERLAP = range(7, 12)
# Intervention.kind
SCALE, SET, MOVE_AMOUNT, MOVE_FRACTION, CAMPAIGN = range(5)
# An intervention's numbers, from Intervention.column on
START, END, LAG, AMOUNT, RAMP, ON_ABOVE, OFF_BELOW, EVERY, FIRST_POINT, POINT_COUNT = range(10)
INTERVENTION_NUMBERS = 10
# Intervention.points
NO_POINTS, STEPS, LINES = range(3)
# Condition.kind
BELOW, AT_MOST, FLOOR = range(3)
# Series.kind
LINEAR, NEW, DERIVED, REPRODUCTION = range(4)

NEGLIGIBLE = 1e-6
"""People. A count less than this below zero is rounding."""
LARGEST = 1e250
"""A run with a larger value has blown up."""


class Intervention(Struct):
    kind: int
    column: int
    input: int
    """The parameter, or a campaign's rate."""
    source: int
    target: int
    """Either may be -1, the outside."""
    span: int
    """The cells that those have: it acts on `input + cell`, and so on."""
    acts_in: Integers
    """For each of them, whether it does."""
    drain: int
    """A campaign's, or -1."""
    points: int
    """How a schedule joins its points."""
    trigger: int
    """A series, or -1."""


class Series(Struct):
    kind: int
    derived: int
    cells: Integers
    """With groups, a derived series adds up the values that lie this far past `derived`."""
    cells_count: int
    is_mean: bool
    """Whether it weighs them by size instead."""
    terms: int
    """A linear series is the sum of this many `rows` times `weights`."""
    rows: Integers
    weights: Doubles
    whole_blocks: Integers
    """For each term: the wide blocks that begin with it and hold only the terms that follow."""
    plain: bool
    """Whether it is just one row."""
    counts_people: bool
    slot: int
    """Its place in the output table, or -1."""
    peaked: bool
    watch_count: int
    watches: Integers


class Past(Struct):
    lag: int
    remembered: int
    slope: bool
    """Whether it is the rate of change that is read."""


class Condition(Struct):
    kind: int
    argument: Series
    is_line: bool
    """Whether the argument is a straight line in time."""
    slope: int
    """Among the derived values, if it is."""


class Stay(Struct):
    row: int
    first: int
    """Its first hidden row: a stage or, if it is fixed, the count of arrivals. `cells` apart."""
    stages: int
    fixed: bool
    lag: int
    remembered: int
    exits: Integers
    """The rows that gain when people leave. How much is among the constants, from `first_gain`."""
    exits_count: int
    first_gain: int


class Strain(Struct):
    rows: Integers
    rows_count: int


class Drain(Struct):
    """A compartment that campaigns draw on."""

    series: int
    """The sum of its rows."""
    empty_input: int


class Plan(Struct):
    """The structure of a batch of runs. It holds none of their numbers."""

    width: int
    cells: int
    compartments: int
    """The rows of the state."""
    declared: int
    """Those that are not hidden."""
    size: int
    base_inputs: int
    """The parameters and N. Campaigns' inputs follow, the conditions, then the past values."""
    campaign_count: int
    first_condition: int
    first_past: int
    inputs: int
    varying: bool
    """Whether inputs may change within a step."""
    coefficients: Doubles
    """Of the explicit method. They begin with its nodes."""
    reads_time: bool
    first_pace: int
    """Among the constants. Each is minus one over the longest step that t allows."""
    pace_count: int
    pace_may_ramp: bool
    kernel: int
    lane_rates: int
    rates: int
    derived: int
    derived_count: int
    constants: int
    """Gives the lags, the breakpoints in time, the constraints' margins and the stays' exits."""
    constant_count: int
    lag_count: int
    breakpoint_count: int
    constraint_count: int
    strict: Integers
    carried: Integers
    carried_count: int
    block: int
    is_wide: bool
    """Whether a block holds eight rows of one run."""
    state_blocks: int
    carried_blocks: Integers
    carried_blocks_count: int
    dense_blocks: Integers
    dense_blocks_count: int
    shares: Doubles
    guarded: Integers
    guarded_count: int
    is_guarded: Integers
    interventions: Intervention
    intervention_count: int
    recurs: bool
    conditions: Condition
    condition_count: int
    stays: Stay
    stay_count: int
    stay_of_row: Integers
    """Or -1."""
    strains: Strain
    strain_count: int
    log_scale: int
    """A row, or -1."""
    is_infected: Integers
    can_cut: bool
    """Whether a trigger, a condition or an emptied compartment may end a step early."""
    stops_at_rows: bool
    drains: Drain
    drain_count: int
    pasts: Past
    past_count: int
    remembered: Integers
    """A compartment, or -1 - input."""
    remembered_count: int
    emptied_before: Integers
    series: Series
    series_count: int
    plain_slots: Integers
    plain_slots_count: int
    plain_curves: Integers
    """For each of those, where the first lane's curve begins."""
    followed: Integers
    """The series that each step must look at, but for writing the plain ones."""
    followed_count: int
    has_easy_steps: bool
    watch_count: int
    inner: Series
    """The terms that shape pulses. They follow the derived values."""
    inner_count: int
    next_generation: NextGeneration


class Outcome(Struct):
    status: int
    day: float
    """When a failed run stopped."""
    culprit: int
    """The constraint, row, condition or intervention that stopped it."""
    steps: int
    rejected_steps: int
    stiff_steps: int
    evaluations: int
    events: int
    has_warning: bool
    """Whether any of the next three things happened."""
    negative_row: int
    negative_day: float
    underflow_day: float
    """When a guarded count became too small for floating point, and was set to 0."""
    regrowth_day: float
    """When a strain first grew back, without a jump, from under one person."""
    people_moved: int
    """In a stochastic run, whose `steps` are its leaps."""
    single_events: int
    turns: int
    """How often compartments of one cell changed direction. Only a long run counts them."""


class Track(Struct):
    """What is known of one series in one run."""

    final: float
    peak: float
    peak_day: float
    since_row: float


class Tally(Struct):
    """When a series was above a level."""

    above: bool
    since: float
    first_day: float
    last_day: float
    days_above: float


class Event(Struct):
    """Something due at a time. In the log of events, something done."""

    time: float
    action: int
    subject: int
    amount: float
