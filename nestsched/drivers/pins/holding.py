"""Pins that hold an order where a plan has put it."""

from collections.abc import Sequence

from nestsched.model.builds import Build
from nestsched.model.instance import Instance
from nestsched.model.pins import Pin
from nestsched.results.lateness import order_of


def builds_of_order(instance: Instance, builds: Sequence[Build], order: str) -> list[Build]:
    """Those that are not running."""
    waiting = (build for build in builds if build.start >= 0)
    return [own for own in waiting if any(order_of(instance.line_of[place.id]) == order for place in own.parts)]


def pins_holding(instance: Instance, builds: Sequence[Build], order: str) -> list[Pin]:
    """A build that has a pin keeps that."""
    return [
        Pin([place.id for place in build.parts], machine=build.machine, start=build.start, closed=True)
        for build in builds_of_order(instance, builds, order)
        if not instance.pins_in(build.parts)
    ]
