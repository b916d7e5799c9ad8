"""The data of a stochastic run.

A *channel* is one way in which one person moves in one cell. Rows are as in the driver's layout.
"""

from lazaretto.models.engine.driver.state import Batch, Lane
from lazaretto.models.engine.native.structs import Doubles, Integers, Struct
from lazaretto.models.engine.stochastic.sampling import Stream

# Outcome.status, after the driver's own. The culprit of the first two is a channel.
NEGATIVE_RATE, UNDEFINED_RATE, TOO_MANY_EVENTS, TOO_MANY_PEOPLE = range(12, 16)
# Chain.roles
UNREAD, READ, DRIVES_OTHERS = range(3)

ENDS = ("source", "source_whole", "target", "target_whole", "total", "infections")
ROUNDING = -1e-9
"""A rate below this is negative."""
DRAWS = 128
"""The events whose random numbers are drawn at once."""
SPARE_ROWS = len(ENDS)
"""They follow the totals, and take the changes that a channel does not make."""
FEW = 50.0
"""Under `auto`, a row with fewer people changes one event at a time."""


class Channel(Struct):
    source: int
    source_whole: int
    """The compartment, if the source is one of its stages."""
    target: int
    target_whole: int
    total: int
    infections: int
    stay: int
    """The fixed stay that it leads into, or -1."""
    per_capita: float
    """Of a move between groups."""


class FixedStay(Struct):
    row: int
    lag: int
    first_exit: int
    """A channel. The others follow `cells` apart."""
    exit_count: int


class Followed(Struct):
    """A series whose peak needs its value between rows."""

    series: int
    rows: Integers
    """Those that it reads."""
    rows_count: int


class Boundary(Struct):
    """Where the state makes a rate or a series switch, bend or reach 0, in one cell."""

    readers: Integers
    """The channels whose rate it is in."""
    readers_count: int
    is_of_a_trigger: bool


class Watched(Struct):
    """A series in the inlined code, which stops once it is outside `low` and `high`."""

    peak: float
    peak_day: float
    low: float
    high: float


class Burst(Struct):
    """What the inlined code reads and writes."""

    t: float
    stop: float
    draws: Doubles
    """An exponential and a uniform number for each event."""
    used: int
    end: int
    watched: Watched
    has_reached_stop: int


class Chain(Struct):
    """The structure of the Markov chain."""

    rates: int
    bounds: int
    """Gives the most that each rate can be in a window of time. 0 if none can change."""
    floors: int
    """And the least, if the rates read the time."""
    inlined: int
    """Or 0."""
    watched: Integers
    """Its series."""
    watched_count: int
    events_a_leap_costs: float
    has_stages: bool
    gaps: int
    """Gives each boundary's distance, with either sign."""
    boundaries: Boundary
    boundary_count: int
    levels: Doubles
    """Of the thresholds."""
    levels_count: int
    level_series: Integers
    channels: Channel
    first: int
    """The channels before it end fixed stays, and their rates are only shares."""
    first_move: int
    count: int
    stays: FixedStay
    stay_count: int
    fixed_stay_of_row: Integers
    roles: Integers
    people: Integers
    """The compartments that hold people, with the one that takes the remainder first."""
    people_count: int
    followed: Followed
    followed_count: int
    reads_time: bool
    has_triggers: bool
    time_drives_triggers: bool


class Cohort(Struct):
    """People who will leave a fixed stay: at `time`, or each at its own time before `end`."""

    time: float
    end: float
    people: float
    stay: int
    width: float
    """The days over which people who leave together would really have left."""


class Walk(Struct):
    """One run in progress."""

    batch: Batch
    lane: Lane
    chain: Chain
    stream: Stream
    side_stream: Stream
    """For peaks between leaps, so that asking for one does not change the run."""
    states: Doubles
    may_leap: bool
    most_events: int
    rates: Doubles
    sums: Doubles
    burst: Burst
    window: float
    cohorts: Cohort
    """A binary heap by time."""
    cohort_count: int
    cohort_room: int
    in_leap: bool
    """Then only the channels that are `exact` go by events."""
    exact: Doubles
    """1 or 0 for each channel."""
    ones: Doubles
    counts: Doubles
    """By channel, in this leap."""
    stage_rates: Doubles
    trial: Doubles
    gains: Doubles
    losses: Doubles
    paces: Doubles
    """By row: the highest rate per head at which people have left it."""
    is_few: Integers
    is_pinned: Integers
    """By channel: exact for being near a boundary."""
    gaps: Doubles
    is_leapt: Integers
    before: Doubles
    """Each followed series at the start of a leap, or NaN if the leap does not move it."""
    proposed: float
