"""Saying what the pins cost, against a plan without them."""

from nestsched.formats.tables import Sheet
from nestsched.model.errors import counted, some_of
from nestsched.model.instance import Instance
from nestsched.model.notes import Note
from nestsched.model.schedule import Schedule
from nestsched.results.facts import amount, tardiness_text
from nestsched.results.lateness import late_orders, lateness_sheet, later_in

SHEET = "What the pins cost"


def cost_findings(instance: Instance, plan: Schedule, without: Schedule) -> tuple[list[str], tuple[Sheet, ...]]:
    unit, later = instance.units.time, later_in(instance, plan.builds, without.builds)
    pinned = late_orders(instance, [build for build in plan.builds if instance.pins_in(build.parts)])
    held = [order for order in late_orders(instance, without.builds) if order in pinned]
    doubt = f" Pinned builds hold late parts of {some_of(held)}; explain tries lifting the pins at length." * bool(held)
    if not later:
        free = f"Lifting {_pins(instance)} would make no order less late, as far as a short search can tell.{doubt}"
        return [Note.of("pins", free)], ()
    named = some_of([f"{own.name} by {amount(own.more)} {unit}" for own in later], 5)
    cost = tardiness_text(instance, plan.value("tardiness") - without.value("tardiness"))
    sheet = lateness_sheet(SHEET, instance, later, ("Late without the pins", "Late with them"))
    costs = f"Keeping {_pins(instance)} costs {'at least ' * bool(held)}{cost} of tardiness."
    return [Note.of("pins", f"{costs} These orders are later than without: {named}.{doubt}")], (sheet,)


def makespan_cost(instance: Instance, plan: Schedule, without: Schedule) -> tuple[list[str], tuple[Sheet, ...]]:
    if (more := plan.value("makespan") - without.value("makespan")) <= 0:
        return [f"The plan is no longer for {_pins(instance)}, as far as a short search can tell."], ()
    return [f"Keeping {_pins(instance)} makes the plan {amount(more)} {instance.units.time} longer."], ()


def _pins(instance: Instance) -> str:
    return f"the {counted(len(instance.pins), 'pin')}" if instance.pins[1:] else "the pin"
