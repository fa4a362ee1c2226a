"""Judging a step of the LNS by its mean tardiness in trials.

The LNS itself plans a cautious instance, which guides its insertions. Each build also has its ends in many trials at
once, worked out from its true time. The loops over the trials have no branches, so that they run as vectors.
This is a quick twin of `trials/playing.py`: it takes a downtime by a build's estimate, and counts at most two failures.
"""

import math

import numpy as np

from nestsched.compiled.jit import Array, Record, kernel
from nestsched.compiled.randomness import below, scrambled
from nestsched.compiled.timing import after_work, fixed_time, next_run, next_start
from nestsched.heuristics.lns.records import DRAW_SETS, DRAWS
from nestsched.heuristics.lns.sequences import shipment_of
from nestsched.heuristics.lns.timing import is_attended

# The mean by which plans are ranked takes so many rounds of trials.
RANKING_ROUNDS = 24
ZERO = np.float32(0.0)


@kernel
def just_after(calendar: Record, time: float, duration: float) -> float:
    return time + 1e-7 * (abs(time) + duration + calendar.period)


@kernel
def wait_for_shifts(machine: Record, times: Array, earliest: float, latest: float, duration: float) -> None:
    """All times lie between `earliest` and `latest`. Each moves on to the next start."""
    closed_from = np.float32(-1.0)
    while machine.has_calendar and earliest <= latest:
        opens, closes = next_run(machine, earliest, duration)
        start = np.float32(opens)
        for trial in range(DRAWS):
            times[trial] = max(times[trial], start) if times[trial] > closed_from else times[trial]
        closed_from, earliest = np.float32(closes), just_after(machine, max(opens, closes), duration)


@kernel
def change_over(hours: Record, times: Array, left: Array, earliest: float, until: float, time: float) -> None:
    """Each time moves on by a `time` of shift hours. The last is then at `until`."""
    for trial in range(DRAWS):
        left[trial] = time
    while earliest <= until:
        opens, closes = next_run(hours, earliest, 0.0)
        since, stop = np.float32(opens), np.float32(min(closes, 1e30))
        for trial in range(DRAWS):
            start = max(times[trial], since)
            worked = max(ZERO, min(left[trial], stop - start))
            times[trial], left[trial] = start + worked if worked > ZERO else times[trial], left[trial] - worked
        earliest = just_after(hours, max(opens, closes), time)


@kernel
def run_build(state: Record, machine_index: int, position: int, outcome: Record, duration: float, extra: float) -> None:
    """From starts to ends. The log-normal factor is taken to its second order."""
    machine, trials, times = state.machines[machine_index], state.lns.trials, outcome.ends
    draws, spread = trials.sets[(trials.first_sets[machine_index] + position) % DRAW_SETS], machine.time_spread
    slope, bend = np.float32(duration * spread), np.float32(duration * spread * spread / 2)
    usual = np.float32(duration + extra) - bend
    for trial in range(DRAWS):
        times[trial] += usual + draws.normals[trial] * (slope + bend * draws.normals[trial])
    for rate in (machine.failure_rate, machine.failure_rate**2 / (1 - machine.failure_rate)):
        for rank in range(min(DRAWS, int(rate * DRAWS + draws.rounding))):
            trial = draws.unlucky[rank]
            times[trial] = next_start(machine, times[trial], duration) + duration + slope * draws.normals[rank]
    earliest = latest = times[0]
    for trial in range(0, DRAWS, 2):
        earliest = min(earliest, min(times[trial], times[trial + 1]))
        latest = max(latest, max(times[trial], times[trial + 1]))
    outcome.earliest, outcome.latest = earliest, latest
    state.space.effort += 40 + int(4 * DRAWS * machine.failure_rate)


@kernel
def play_build(state: Record, machine_index: int, position: int, build: Record) -> None:
    machine, trials = state.machines[machine_index], state.lns.trials
    outcome = trials.outcomes[build.outcome]
    before, times, extra = trials.outcomes[outcome.previous], outcome.ends, build.changeover
    for trial in range(DRAWS):
        times[trial] = before.ends[trial]
    earliest, latest = before.earliest, before.latest
    if is_attended(machine, build):
        hours, extra = machine.shift_hours, 0.0
        latest = after_work(hours, latest, build.changeover)
        change_over(hours, times, trials.left, earliest, latest, build.changeover)
    release = np.float32(build.release)
    for trial in range(DRAWS):
        times[trial] = max(times[trial], release)
    setup = fixed_time(machine.rates[build.material], 0.0)
    duration = setup + (build.duration - setup) / machine.padding
    wait_for_shifts(machine, times, max(earliest, build.release), max(latest, build.release), duration + extra)
    run_build(state, machine_index, position + 1, outcome, duration, extra)


@kernel
def play_sequence(state: Record, machine: int) -> bool:
    """Only from its first changed build on. False if there is no room for that."""
    plan, trials, previous = state.lns, state.lns.trials, machine
    for position in range(plan.sequences[machine].count):
        build = plan.builds[plan.sequences[machine].first + position]
        outcome = trials.outcomes[build.outcome]
        is_known = state.machine_count <= build.outcome < trials.top and outcome.previous == previous
        is_known &= outcome.duration == build.duration and outcome.changeover == build.changeover
        if not (is_known and outcome.release == build.release):
            if trials.top == len(trials.outcomes):
                return False
            build.outcome, trials.top = trials.top, trials.top + 1
            outcome = trials.outcomes[build.outcome]
            outcome.previous, outcome.duration = previous, build.duration
            outcome.changeover, outcome.release = build.changeover, build.release
            play_build(state, machine, position, build)
        previous = build.outcome
    return True


@kernel
def play_all(state: Record) -> None:
    """Each machine's first outcome is when it becomes free."""
    trials = state.lns.trials
    trials.top = state.machine_count
    for index in state.fleet[: state.fleet_size]:
        machine, outcome = state.machines[index], trials.outcomes[index]
        for trial in range(DRAWS):
            outcome.ends[trial] = machine.start - machine.under_way
        run_build(state, index, 0, outcome, machine.under_way, 0.0)
        play_sequence(state, index)
    trials.room = 3 * trials.top + 200


@kernel
def mean_tardiness(state: Record, is_true: bool) -> float:
    """With the true weights, or with the present ones."""
    plan, trials, total, slots = state.lns, state.lns.trials, state.lns.trials.total, 0
    trials.round += 1
    for trial in range(DRAWS):
        total[trial] = ZERO
    for machine in state.fleet[: state.fleet_size]:
        sequence = plan.sequences[machine]
        for index in range(sequence.first + sequence.count - 1, sequence.first - 1, -1):
            build = plan.builds[index]
            outcome = trials.outcomes[build.outcome]
            state.space.effort += build.lot_count
            for lot in plan.lots[build.first_lot : build.first_lot + build.lot_count]:
                line, shipment = plan.lines[lot.line], shipment_of(state, lot.line)
                if outcome.latest <= line.true_due:
                    continue
                due, weight = np.float32(line.true_due), shipment.true_weight if is_true else shipment.weight
                if not plan.by_order:
                    price, state.space.effort = np.float32(weight * lot.count), state.space.effort + 4
                    for trial in range(DRAWS):
                        total[trial] += price * max(ZERO, outcome.ends[trial] - due)
                    continue
                tally = trials.tallies[line.shipment]
                if tally.round != trials.round:
                    tally.round, tally.slot, trials.weights[slots], slots = trials.round, slots, weight, slots + 1
                    for trial in range(DRAWS):
                        trials.lateness[tally.slot, trial] = max(ZERO, outcome.ends[trial] - due)
                elif tally.machine != machine or line.true_due < tally.due:
                    lateness = trials.lateness[tally.slot]
                    for trial in range(DRAWS):
                        lateness[trial] = max(lateness[trial], outcome.ends[trial] - due)
                tally.machine, tally.due, state.space.effort = machine, line.true_due, state.space.effort + 4
    for slot in range(slots):
        price, lateness = trials.weights[slot], trials.lateness[slot]
        for trial in range(DRAWS):
            total[trial] += price * lateness[trial]
    mean = 0.0
    for trial in range(DRAWS):
        mean += total[trial]
    state.space.effort += 4 * slots + 30
    return mean / DRAWS


@kernel
def cost_in_trials(state: Record) -> float:
    """After a step. Infinite if it has more builds than there is room for."""
    plan, weight, rest = state.lns, state.now.tardiness_weight, 0.0
    for machine in plan.touched[: plan.touched_count]:
        if not play_sequence(state, machine):
            return math.inf
    for machine in state.fleet[: state.fleet_size]:
        rest += plan.sequences[machine].cost - weight * plan.sequences[machine].tardiness
    return rest + weight * mean_tardiness(state, False)


@kernel
def redraw(state: Record) -> None:
    """New draws keep the search from fitting its plan to the old ones."""
    for machine in state.fleet[: state.fleet_size]:
        state.lns.trials.first_sets[machine] = below(state, DRAW_SETS)
    play_all(state)
    state.lns.trials.cost = cost_in_trials(state)


@kernel
def rank_in_trials(state: Record) -> None:
    """Every plan gets the same sets of draws for this."""
    trials, total = state.lns.trials, 0.0
    for turn in range(RANKING_ROUNDS):
        for machine in state.fleet[: state.fleet_size]:
            trials.first_sets[machine] = scrambled(np.uint64(1 + turn + RANKING_ROUNDS * machine)) % np.uint64(
                DRAW_SETS
            )
        play_all(state)
        total += mean_tardiness(state, True)
    trials.mean_tardiness = total / RANKING_ROUNDS
