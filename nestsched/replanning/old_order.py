"""Putting builds back in their old order. The search moves them in time for free, but that shifts promised dates."""

from collections.abc import Callable, Sequence

from nestsched.model.builds import Build, by_start
from nestsched.model.instance import Instance
from nestsched.model.timing import starts_as_pinned, timed_in_order

# All attempts together look at about so many copies.
MOST_WORK = 400_000


def retimed(instance: Instance, builds: Sequence[Build]) -> list[Build]:
    """As early as they can be, in the order of their starts. On a floor they stay as they are booked."""
    return list(builds) if instance.has_floor else timed_in_order(instance, by_start(builds))


def with_waits(instance: Instance, builds: Sequence[Build], old: Sequence[Build]) -> list[Build]:
    """The search knows no waits. Old builds that stay get theirs back, unless that would break a pin."""
    held = {build.number: build for build in old if build.held}
    if not held or instance.has_floor:
        return list(builds)
    ordered = by_start(builds)
    timed = timed_in_order(instance, [held.get(build.number, build) for build in ordered])
    return timed if all(starts_as_pinned(instance, build) for build in timed) else ordered


def in_old_order(
    instance: Instance, builds: Sequence[Build], old: Sequence[Build], is_as_good: Callable[[list[Build]], bool]
) -> list[Build]:
    """Wherever the plan `is_as_good` for it: all of a machine's old builds at once, or else one at a time.

    A floor's search has a price on such shifts instead.
    """
    if instance.has_floor:
        return list(builds)
    was = {build.number: build.start for build in old if build.number}
    plan, attempts = by_start(builds), MOST_WORK // len(instance.copies)
    for machine in instance.machine_by_id:
        own, others = ([b for b in plan if (b.machine == machine) == is_own] for is_own in (True, False))
        while attempts > 0:
            for order in _nearer_orders(own, was)[:attempts]:
                attempts -= 1
                timed = timed_in_order(instance, order)
                if all(starts_as_pinned(instance, build) for build in timed) and is_as_good(others + timed):
                    own = timed
                    break
            else:
                break
        plan = others + own
    return plan


def _nearer_orders(builds: list[Build], was: dict[int, float]) -> list[list[Build]]:
    """Each has fewer pairs of old builds the wrong way round. New builds keep their places."""
    places = [at for at, build in enumerate(builds) if build.number in was]
    now = [builds[at] for at in places]
    wanted = sorted(now, key=lambda build: was[build.number or 0])
    orders = [wanted] * (wanted != now)
    for at in range(1, len(now)):
        if was[now[at].number or 0] < was[now[at - 1].number or 0]:
            orders.append([*now[: at - 1], now[at], now[at - 1], *now[at + 1 :]])
    return [
        [dict(zip(places, order, strict=True)).get(at, build) for at, build in enumerate(builds)] for order in orders
    ]
