"""Which rules each exact method is tested for. A method refuses an instance that uses any other.

A rule is an optional field of the model. The tests hold each entry of the table against brute force, and fail if a
field has no entry.
"""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from nestsched.model.errors import InputError, quoted
from nestsched.model.instance import Instance
from nestsched.model.machines import Machine
from nestsched.model.parts import Orientation, Part
from nestsched.model.pins import Pin
from nestsched.model.score import Objective

# "quick" is the bound that every search gives, and "exhaustive" the search of all sequences for tiny instances.
METHODS = ("quick", "lagrangian", "columns", "dp", "milp", "nspm", "exhaustive")
# Kept: bounds and schedules both honour it. Relaxed: the bound holds, but may stay below the optimum.
# Stand-in: the method runs on the instance that `relaxing.py` makes, which is free of the rule.
KEPT, RELAXED, STAND_IN, REFUSED = "K", "r", "s", "-"

# fmt: off
TABLE = {
    #                       quick  lagrangian  columns  dp  milp  nspm  exhaustive
    "due":                 "r      K           K        K   K     K     K",
    "quantity":            "r      K           K        K   K     K     K",
    "support":             "r      K           K        K   K     K     K",
    "release":             "r      K           K        K   K     -     K",
    "rotatable":           "r      K           K        K   K     -     K",
    "weight":              "r      K           K        K   K     -     K",
    "material":            "r      K           K        K   K     -     K",
    "materials":           "r      K           K        K   K     -     K",
    "machines":            "r      K           K        K   K     -     K",
    "spacing":             "r      K           K        K   K     -     K",
    "margin":              "r      K           K        K   K     -     K",
    "available_from":      "r      K           K        K   K     -     K",
    "finishing_time":      "r      K           K        K   K     -     K",
    "finishing_days":      "r      K           K        K   K     -     K",
    "working_week":        "r      K           K        K   K     -     K",
    "angles":              "r      K           K        K   K     -     K",
    "rates":               "r      K           K        K   -     -     K",
    "shifts":              "r      K           r        K   -     -     K",
    "attended_time":       "r      K           r        K   -     -     K",
    "extra_shifts":        "r      K           r        K   -     -     K",
    "holidays":            "r      K           r        K   -     -     K",
    "holidays_by_shift":   "r      K           r        K   -     -     K",
    "time_zone":           "r      K           r        K   -     -     K",
    "downtime":            "r      K           r        K   -     -     K",
    "weekly_downtime":     "r      K           r        K   -     -     K",
    "changeover_time":     "r      K           r        -   -     -     K",
    "loaded_material":     "r      K           r        -   -     -     K",
    "attended_changeover": "r      K           r        -   -     -     K",
    "lateness":            "r      r           K        -   -     -     K",
    "one_orientation":     "r      r           r        -   -     -     K",
    "pins":                "s      s           s        -   -     -     K",
    "print_time":          "s      s           s        -   -     -     K",
    "operators":           "s      s           s        -   -     -     -",
    "stations":            "s      s           s        -   -     -     -",
    "diameter":            "s      s           s        -   -     -     -",
    "keep_out":            "s      s           s        -   -     -     -",
}
# fmt: on

# These change neither which schedules are valid, nor their values.
LABELS = (
    *("name", "units", "account", "ledger", "former_machines", "kept_meshes", "time_zero"),
    *("order", "position", "customer", "numbers", "mesh", "mesh_digest", "mesh_item", "pose"),
    # Bounds and proofs are of the times without mishap, and not of money.
    *("time_spread", "failure_rate", "assumed", "under_way", "hold"),
    *("cost_per_hour", "cost_per_build", "operator_cost", "late_fee", "price", "for_cost"),
)
# These count only through another entry, or never reach a method: a job plans what is left after running builds, and
# outlines are a packing, which is always bounded by a stand-in.
COVERED = ("machine", "start", "closed", "running", "packing", "outline", "silhouette", "attended_until")


class Use(NamedTuple):
    rule: str
    owner: Instance | Machine | Part | Orientation | Pin

    @property
    def words(self) -> str:
        return "lateness by order" if self.rule == "lateness" else self.rule


def optional_fields() -> Iterator[tuple[type, dataclasses.Field[Any]]]:
    for kind in (Machine, Part, Orientation, Pin, Instance):
        for field in dataclasses.fields(kind):
            # An instance's materials are prices, but a machine's are a rule.
            if (kind, field.name) == (Instance, "materials"):
                continue
            if field.init and (field.kw_only or (kind is Orientation and field.name == "support")):
                yield kind, field


def treatment(rule: str, method: str) -> str:
    return TABLE[rule].split()[METHODS.index(method)] if rule in TABLE else REFUSED


def first_use(instance: Instance, objective: Objective, is_sought: Callable[[str], bool]) -> Use | None:
    """Of the rules that are sought, the first that can make a difference to this instance."""
    owners: dict[type, Any] = {Machine: instance.machines, Part: instance.parts, Pin: instance.pins}
    for kind, field in optional_fields():
        if field.name in LABELS + COVERED or not is_sought(field.name):
            continue
        everyone = (o for part in instance.parts for o in part.orientations) if kind is Orientation else None
        for owner in everyone or owners.get(kind, [instance]):
            if getattr(owner, field.name) != field.default and _matters(field.name, owner, instance, objective):
                return Use(field.name, owner)
    return None


def _matters(rule: str, owner: Any, instance: Instance, objective: Objective) -> bool:
    if rule in ("changeover_time", "loaded_material", "attended_changeover"):
        return instance.has_changeovers
    if rule in ("attended_time", "extra_shifts", "holidays_by_shift", "time_zone"):
        return any(machine.shifts or machine.holidays for machine in instance.machines)
    if rule == "one_orientation":
        return bool(owner.quantity > 1 and len(owner.orientations) > 1)
    if rule == "lateness":
        shipments = instance.shipments if objective == "tardiness" else ()
        return any(first.due is not None and (others or first.quantity > 1) for first, *others in shipments)
    return True


def refused_use(instance: Instance, method: str, objective: Objective) -> Use | None:
    return first_use(instance, objective, lambda rule: treatment(rule, method) in (REFUSED, STAND_IN))


def relaxed_use(instance: Instance, method: str, objective: Objective = "tardiness") -> Use | None:
    return first_use(instance, objective, lambda rule: treatment(rule, method) == RELAXED)


def require_known_rules(instance: Instance, method: str, objective: Objective) -> None:
    """Refuse, by name, a rule that the method is not tested for."""
    if use := refused_use(instance, method.removesuffix("-1d"), objective):
        name = getattr(use.owner, "id", None)
        owner = f"{type(use.owner).__name__.lower()} {quoted(name)}: " if name else ""
        advice = "; use `nestsched exact` with its default method, --method auto" * (use.rule in TABLE)
        raise InputError(f"{owner}the method {method} cannot honour {use.words}{advice}")
