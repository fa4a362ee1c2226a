"""Sending a proof down the paths that small cases never take."""

import random

from nestsched import Placement
from nestsched.exact.enumeration import nested, recursion
from nestsched.exact.lagrangian import prover, tree
from nestsched.exact.lagrangian.parameters import Parameters
from nestsched.model.footprints import takes
from nestsched.model.timing import timed_schedule


def one_by_one(shop):
    """A poor schedule: each copy alone on the first machine that takes it, in the worst of some orders."""
    alone = []
    for copy in shop.copies:
        machine = next(own for own in shop.machines if takes(own, copy, "2d"))
        orientation = [o for o in copy.orientations if machine.holds(o, copy.rotatable)][-1]
        turned = not machine.holds(orientation, False)
        alone.append((machine.id, [Placement(copy.id, orientation.id, turned, machine.margin, machine.margin)]))
    orders = [random.Random(seed).sample(alone, len(alone)) for seed in range(12)]
    return max((timed_schedule(shop, order) for order in orders), key=lambda own: own.figures)


def steer(patch, path, seen):
    """Small cases end at the root, so the listing is held back, or runs out of work. `seen` counts what is reached."""
    split, finish, least_reduced_cost = tree.Tree._split, tree.Tree._finish, nested.NestedEnumeration.least_reduced_cost

    def counted_split(own, branch, region, chosen):
        seen[f"split {chosen.question}"] += 1
        return split(own, branch, region, chosen)

    def counted_finish(own, region, bound, budget):
        done = finish(own, region, bound, budget)
        seen["over budget" if not done else "last resort" if budget == Parameters().last_budget else "listed"] += 1
        return done

    def starved(own, cells, gap, budget):
        own.calls = getattr(own, "calls", 0) + 1
        if budget < Parameters().last_budget and own.calls < 5:
            raise recursion.OverBudget
        return least_reduced_cost(own, cells, gap, budget)

    patch.setattr(tree.Tree, "_split", counted_split)
    patch.setattr(tree.Tree, "_finish", counted_finish)
    if path == "branching":
        patch.setattr(
            tree.Tree, "_worth_enumerating", lambda own, region, _: region.is_empty or own._open[0].number > 6
        )
    if path == "starved":
        patch.setattr(nested.NestedEnumeration, "least_reduced_cost", starved)
        patch.setattr(tree.Tree, "_worth_enumerating", lambda *_: True)
    if path in ("branching", "starved"):
        start = prover.Prover.__init__

        def branching_at_once(own, task, *given, **named):
            task.parameters = Parameters(proof_stages=0, few_columns=0)
            start(own, task, *given, **named)

        patch.setattr(prover.Prover, "__init__", branching_at_once)
