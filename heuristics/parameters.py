"""The searches' tuning numbers. They are private; the ablations in runs/ measure them.

A share is a probability. Temperatures and smoothings are in units of the time that is typically at stake in a move.
"""

from dataclasses import dataclass, replace
from typing import Literal

from nestsched.packing.outlines.tuning import Tuning


@dataclass(frozen=True)
class Annealing:
    """What both searches have. Between a first and a last value, the course of a cycle is geometric."""

    first_temperature: float
    last_temperature: float
    tries: float  # orders that the packer tries for a change that gains
    first_smoothing: float = 400.0  # machine ends this close together count about equally in the smooth makespan
    last_smoothing: float = 0.1
    hour_cost: float = 0.0  # of a machine's hour; it makes room long before anything gains by it


@dataclass(frozen=True)
class Ils(Annealing):
    """Iterated local search. The defaults are for the tardiness."""

    first_temperature: float = 0.4
    last_temperature: float = 0.02
    tries: float = 3.0
    relaxed_share: float = 1.0  # of the cycles, those with the next two aids and with temperatures by part size
    due_smoothing: float = 4.0  # due dates are smeared over this time
    stiffness: float = 0.36  # the delay of later builds counts this much beyond its first-order cost
    plain_finish: float = 0.13  # in this last share of a cycle, the cost is the true one
    swap_share: float = 0.6  # of the moves of single parts, those that take a partner back
    regroup_share: float = 0.2  # moves that re-cut, merge, split or exchange whole builds
    reorient_share: float = 0.35  # of those, the ones that orient anew; a part may fit its new machine in no other way
    random_orientation_share: float = 0.08  # the quickest orientation may be the one that does not nest
    screening: float = 6.0  # a move is looked at only if it hopes to cost less than this many temperatures
    unscreened_share: float = 0.03  # screening only guesses, so these get past it unasked
    any_share: float = 0.1  # a move's target is the build of any part,
    neighbour_share: float = 0.56  # that of a similar part,
    adjacent_share: float = 0.12  # the next one on the machine, or else one near the part's due date or present end


@dataclass(frozen=True)
class Lns(Annealing):
    """Large neighbourhood search. The defaults are for the tardiness."""

    first_temperature: float = 6.0
    last_temperature: float = 0.02
    tries: float = 4.0
    hour_cost: float = 0.1
    adaptation: float = 1.0  # the strength of the adaptive weights
    overdue_power: float = 4.5  # the logarithm of the factor on the weight of a line that is always late
    plain_finish: float = 0.15  # in this last share of a cycle, the weights are the true ones
    focus: float = 0.65  # of the steps, those that aim at late builds, or last ones
    force_share: float = 0.8  # and those that begin by forcing a lot in
    most_removed: float = 8.0  # a build loses up to this many lots
    by_due_share: float = 0.75  # lines go back by due date,
    by_size_share: float = 0.17  # largest first, or else in any order
    separation: float = 1e5  # the effort for overlapping outlines, at the first request for their set
    packer_share: float = 0.7  # of the effort, for outlines; beyond it, only steps that gain ever more may ask
    pin_share: float = 0.7  # of the steps at a pinned build, those that move a pin
    first_miss_cost: float = 0.1  # for each time unit that a pinned start is missed; 0 forbids that,
    last_miss_cost: float = 200.0  # and so does the plain finish
    give_way_share: float = 0.4  # until then, a build that holds up a pinned start goes after it only so often
    # These are for lateness by order, and for lines with one orientation.
    whole_line_share: float = 0.25  # of the steps, those that remove a line or its shipment from all builds
    dealt_share: float = 0.3  # a line that is free to turn over is dealt a random orientation so often


@dataclass(frozen=True)
class Repair:
    """What the LNS does more when it starts from an earlier plan."""

    shift_share: float = 0.35  # of the steps, those that move a build as a whole
    restore_share: float = 0.25  # and those that put an old one together again
    spared_share: float = 0.85  # the chance that a step passes over an old build rather than break it up
    first_miss_cost: float = 0.0  # its cycles are too short to win a pinned start back


@dataclass(frozen=True)
class Racing:
    """How the LNS spends a stage."""

    line_effort: float = 9e5  # a cycle of this much effort for each line gives a fair plan
    opening_share: float = 0.45  # of a stage, for the cycles from scratch
    opening_power: float = 0.7  # their number is this power of how many fair ones would fit
    short_share: float = 1 / 25  # a short cycle, as a share of the geometric mean of a fair one and the whole stage
    reheats: tuple[float, float] = (0.45, 0.95)  # the range for short cycles
    adaptation: float = 0.4  # and the most strength of their adaptive weights
    repair_effort: float = 6e4  # for each line, in a cycle from an earlier plan


@dataclass(frozen=True)
class Floor:
    """The search for builds, loads and the crew. Prices are in time units of a usual weight's tardiness."""

    first_temperature: float = 70.0
    last_temperature: float = 0.7
    hour_price: float = 0.9  # of a machine's hour
    plate_price: float = 1.2  # of each plate, in the time that is typically at stake
    flow_price: float = 0.015  # of each time unit until a plate is finished
    fading: float = 0.18  # in this last share of a cycle, these prices fall to almost nothing
    copy_share: float = 0.07  # by order, the mean lateness of a shipment's copies counts so much on top
    overrun_price: float = 13.0  # the middle of the random prices for printing past a plate's next task
    room_price: float = 1.4  # the most for a whole plate's room, for each time unit that it is too early
    hope: float = 4.0  # a move is booked if on the old timetable it loses less than about so many temperatures
    timetable_share: float = 0.22  # of the moves, those that change no build;
    whole_share: float = 0.22  # of the others, those that move builds,
    open_share: float = 0.07  # open one,
    dissolve_share: float = 0.045  # dissolve one,
    shipment_share: float = 0.11  # or place a shipment anew
    focus: float = 0.25  # of the moves, those that begin at a plate that makes a shipment late
    target_share: float = 0.65  # the chance that a move puts up with the lateness that a shipment has
    most_removed: float = 6.5  # a build loses up to this many lots
    near: float = 12.0  # plates that are finished within so many units of time are about equally near
    cycle_effort: float = 2e5  # times the square of the lines
    repair_reheat: float = 0.7  # how hot a cycle begins from an earlier plan,
    ties_reheat: float = 0.4  # and once the objective is at its bound


@dataclass(frozen=True)
class Risk:
    """The search for the mean tardiness in trials."""

    spread_padding: float = 2.0  # a cautious machine is slower by so many times its spread,
    failure_padding: float = 1.0  # and so many times the share that it prints again
    margin: float = 0.5  # and parts must be ready so many deviations of the failures' delay sooner
    ramp: float = 9.0  # on a floor, in deviations of one build's time
    pilot: float = 0.04  # of the budget, for the plan on paper;
    cautious_until: float = 0.4  # and until then for the cautious one
    hope: float = 20.0  # a step is tried if it makes the cautious plan worse by less than about so many units of time


@dataclass(frozen=True)
class Cells:
    """Searching a large shop as several small ones first."""

    copies: float = 2000  # a cell has on average at least so many,
    machines: float = 5  # and so many machines
    series: float = 10  # by copy, a line must have on average so many copies
    ample_effort: float = 250  # times the square of the copies; with more, the whole shop is searched
    pilot: float = 0.1  # of the budget, for a short search of each cell, so that an early stop finds a fair plan
    share: float = 0.85  # and for all cells
    later_reheat: float = 0.3  # the search of the whole shop then begins so hot


@dataclass(frozen=True)
class BoxesFirst:
    """Searching with boxes before outlines."""

    many_lines: int = 70  # from so many lines on, sketches beat boxes only
    line_effort: float = 1.3e6  # with this effort for each,
    preparing_seconds: float = 2.8  # after the time to prepare the outlines
    share: float = 0.8  # of the budget, for the boxes
    later_reheat: float = 0.2  # the rest begins so hot


@dataclass(frozen=True)
class Sketching:
    """The search by claims of area, before outlines are nested. Shares are of a plate, or of the budget."""

    fewest_builds: float = 3
    fewest_lines: float = 8  # a smaller plan is not sketched
    until: float = 0.65  # of the budget, in rounds
    rounds: int = 4
    round_power: float = 1.5  # they end at this power of even steps
    patience: float = 0.38  # for the makespan, emptying takes over if they have not beaten the first plan by then
    sketch_share: float = 0.6  # of a round, for its first sketch,
    later_reheat: float = 0.6  # which begins so hot after the first round
    mendings: int = 2  # the sketches that take in what was left out,
    mending_share: float = 0.1
    mending_reheat: float = 0.1
    widening: float = 1.07  # each with claims so many times as wide as the one before
    large: float = 0.12  # footprints that claim so much of the smallest plate are truly nested in a sketch too,
    sketch_packer_share: float = 0.4  # with so much of the effort
    nesting_share: float = 0.6  # of a round, if all its builds only almost fit,
    most_allowance: float = 1.2e7  # and no more effort than this for one
    thinning: float = 0.03  # a build that does not nest loses at first so much
    caution: float = 0.03  # claims in a build that failed grow by this more than explains that,
    daring: float = 0.04  # and they shrink by this in a build that nested,
    full: float = 0.9  # if it was so full
    inertia: float = 0.5  # the plates' worth of a footprint that moves its claim half of the way
    reheat: float = 0.3  # the most for a cycle on true outlines


@dataclass(frozen=True)
class Emptying:
    """Saving builds of outlines, for the makespan. Costs and noises are shares of a plate."""

    share: float = 0.2  # of the budget
    source_noise: float = 0.35  # in choosing the emptiest build, as the logarithm of a factor
    tries: float = 8  # the emptiest other builds that a copy tries,
    target_noise: float = 0.06
    growth_cost: float = 1.0  # where one that it would make taller counts as fuller
    smaller: float = 0.85  # it may displace a copy that claims less than this share of its own,
    swap_cost: float = 0.5  # which frees that much less
    most_stuck: float = 3  # so many copies without a place end an attempt
    allowance: float = 1.5e5  # the packer's effort for a plate that almost fits,
    overhead: float = 2e4  # and what a request costs outside it


@dataclass(frozen=True)
class Stages:
    """Shares of the budget. Pairs are for the ILS and for the LNS."""

    pilot: float = 0.04  # a first short cycle gives a good plan early, and shows whether any part has to be late
    ties: tuple[float, float] = (0.03, 0.1)  # for the other objective
    loose_ties: float = 0.25  # the same for the ILS where few parts are late, and so ties are many
    hours: tuple[float, float] = (0.01, 0.04)  # the last of that, for the machine hours
    order_ties: tuple[float, float] = (0.2, 0.01)  # by order: for the machine hours, and then for the makespan


@dataclass(frozen=True)
class Nsga:
    population: int = 32
    children: int = 16  # in a generation
    # The shares of the budget for the punctual and the short end. A small plain instance finds them much sooner.
    ends: tuple[float, float] = (0.5, 0.3)
    easy_end: float = 0.15
    child_moves: int = 1200  # a child's local search lasts this many moves a part,
    fewest_children: int = 120  # unless that leaves fewer children in all
    crossover_share: float = 0.25
    shortest_share: float = 0.12  # of the children, those that seek the least makespan
    weighted_share: float = 0.59  # of the rest, those that seek a weighted sum; the others have a cap on the makespan
    least_slope: float = 3.0  # a time unit of makespan is worth at least so many late parts a machine


@dataclass(frozen=True)
class Parameters:
    search: Literal["auto", "ils", "lns"] = "auto"
    ils: Ils = Ils()
    lns: Lns = Lns()
    makespan_ils: Ils = Ils(first_temperature=0.09, last_temperature=0.002, regroup_share=0.35, relaxed_share=0.0)
    makespan_lns: Lns = Lns(
        first_temperature=1.0, last_temperature=0.01, last_smoothing=0.7, force_share=0.15, focus=0.3, adaptation=0.0
    )
    # For small plans without shop rules, which have no nights to overcome and are decided by minutes.
    gentle_lns: Lns = Lns(first_temperature=1.0, hour_cost=0.01)
    repair: Repair = Repair()
    lot_hours: float = 0.15  # by order, a line's every build counts as this share of a usual build's fixed time
    racing: Racing = Racing()
    floor: Floor = Floor()
    risk: Risk = Risk()
    thrift: float = 0.5  # while the tardiness is at stake, the share of money in what guides as machine hours
    emptying: Emptying = Emptying()
    cells: Cells = Cells()
    boxes_first: BoxesFirst = BoxesFirst()
    sketching: Sketching = Sketching()
    stages: Stages = Stages()
    nsga: Nsga = Nsga()
    outlines: Tuning = Tuning()


DEFAULTS = Parameters()
# For nesting one build at its quickest, on a machine whose setup is made so long that no second build pays.
ONE_BUILD = Parameters(
    search="lns", makespan_lns=replace(DEFAULTS.makespan_lns, first_temperature=0.05, last_temperature=1e-5, tries=12.0)
)
