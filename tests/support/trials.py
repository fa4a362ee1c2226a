"""The plain twin of the compiled trials, written from the manual's definition."""

import math
import random
import statistics
from collections import defaultdict

from nestsched.model.calendar import after_work, next_run, work_spans
from nestsched.model.changeovers import changeovers_of
from nestsched.model.shipments import lateness, total_tardiness
from nestsched.model.timing import earliest_start, material_of, pinned_start, ready_to_ship

HAIR = 1e-7


class Crew:
    def __init__(self, instance):
        self.roster, self.busy = instance.roster, []

    def first_fit(self, ready, start_from, spans_of):
        """The first start whose work finds a free operator throughout. It takes that operator."""
        while True:
            start = start_from(ready)
            clashes = (self._clash(since, until) for since, until in spans_of(start) if self.roster)
            if (clash := next((own for own in clashes if own is not None), None)) is None:
                self.busy += spans_of(start)
                return start
            ready = clash

    def _clash(self, since, until):
        """The next moment at which something changes, after the first shortage."""
        edges = {end for _, end, _ in self.roster.stretches(since, until + 2 * self.roster.period)}
        edges = sorted(edges.union(*self.busy))
        for moment in [since, *(edge for edge in edges if since < edge < until - HAIR)] * (until - since > HAIR):
            heads = next(self.roster.stretches(moment + HAIR, moment + 1))[2]
            if sum(start <= moment + HAIR < end for start, end in self.busy) >= heads:
                return next(edge for edge in edges if edge > moment + HAIR)
        return None


def play(instance, builds, draw=None, waits=None):
    """When each build's plate is finished. `waits` has starts, by place, before which builds do not begin."""
    crew, changes, finished = Crew(instance), changeovers_of(instance, builds), {}
    free = defaultdict(float, {machine.id: machine.available_from for machine in instance.machines})
    places, loads = {build.number or at + 1: at for at, build in enumerate(builds)}, defaultdict(list)

    def change(at):
        machine = instance.machine_by_id[builds[at].machine]
        hours, time = instance.work_calendars[machine.id], machine.changeover_time

        def spans(start):
            return work_spans(hours, start, after_work(hours, start, time))

        start = crew.first_fit(free[machine.id], lambda ready: next_run(hours, ready, 0)[0], spans)
        free[machine.id] = after_work(hours, start, time)

    def run(at):
        build = builds[at]
        machine, extra = instance.machine_by_id[build.machine], 0.0
        if at in changes and not changes[at].attended:
            extra = machine.changeover_time
        estimate, work = build.end - build.start - extra, machine.start_work(material_of(instance, build))
        ready = max(free[machine.id], *(instance.copy_by_id[own.id].release for own in build.parts))
        ready, has_begun = (
            max(ready, pinned_start(instance, build.parts) or 0, (waits or {}).get(at, 0)),
            build.start < 0,
        )
        while True:
            sigma = math.sqrt(math.log(1 + machine.time_spread**2))
            time = extra + estimate * (draw.lognormvariate(-(sigma**2) / 2, sigma) if draw else 1)
            if has_begun:
                start = build.start
                crew.busy.append((start, start + work))
            else:
                start = crew.first_fit(
                    ready,
                    lambda own, time=time: earliest_start(instance, machine, own, time),
                    lambda s: [(s, s + work)],
                )
            ready, extra, has_begun = max(0.0, start + time), 0.0, False
            if not (draw and draw.random() < machine.failure_rate):
                break
        free[machine.id] = finished[at] = ready

    def treat(station, members):
        time = station.load_time(
            material_of(instance, builds[members[0]]), sum(len(builds[at].parts) for at in members)
        )
        hours = instance.hand_calendars.get(station.id)

        def end_of(start):
            return after_work(hours, start, time) if hours else start + time

        def start_from(ready):
            if not hours:
                return next_run(instance.station_calendars[station.id], ready, time)[0]
            start = next_run(hours, ready, 0)[0]
            start = work_spans(hours, start, end_of(start))[0][0] if time else start
            down = [until for since, until in station.downtime if start < until and end_of(start) > since + HAIR]
            return start_from(min(down)) if down else start

        def spans(start):
            return work_spans(hours, start, end_of(start)) if hours else [(start, start + station.attended_time)]

        start = crew.first_fit(max(free["station", station.id], *(finished[at] for at in members)), start_from, spans)
        free["station", station.id] = end_of(start)
        finished.update(dict.fromkeys(members, end_of(start)))

    steps = []
    for at, build in sorted(enumerate(builds), key=lambda own: (own[1].start, own[1].end)):
        if at in changes and changes[at].attended:
            steps.append((build.changeover_start, build.start, change, (at,)))
        steps.append((build.start, build.end, run, (at,)))
        for visit in build.route:
            loads[visit.start, visit.end, visit.station, visit.load].append(places[build.number or at + 1])
    steps += [(*key[:2], treat, (instance.station_by_id[key[2]], members)) for key, members in loads.items()]
    for *_, action, arguments in sorted(steps, key=lambda step: step[:2]):
        action(*arguments)
    return {place.id: finished[at] for at, build in enumerate(builds) for place in build.parts}


def trials(instance, builds, count, seed=0, waits=None):
    """The mean tardiness, and each shipment's chance and its times of being ready, in order."""
    draw = random.Random(seed)
    plays = [play(instance, builds, draw, waits) for _ in range(count)]
    chances, times = [], []
    for lines in instance.shipments:
        ends = [[(line, max(own[name] for name in line.copy_ids())) for line in lines] for own in plays]
        chances.append(statistics.fmean(not any(lateness(*one) for one in own) for own in ends))
        times.append(sorted(max(ready_to_ship(instance, *one) for one in own) for own in ends))
    return statistics.fmean(total_tardiness(instance, own.items()) for own in plays), chances, times
