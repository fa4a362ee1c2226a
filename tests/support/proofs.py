"""Sending a proof down the paths that small cases never take."""

from nestsched import solve
from nestsched.exact.listing import nested, recursion
from nestsched.exact.prices import prover, tree
from nestsched.model.timing import timed_schedule


def one_by_one(shop):
    """A poor schedule: each copy alone, and those due last come first."""
    plan = solve(shop, iterations=0, workers=1).schedule
    alone = [(build.machine, [place]) for build in plan.builds for place in build.parts]
    return timed_schedule(shop, sorted(alone, key=lambda own: -(shop.copy_by_id[own[1][0].id].due or 1e9)))


def steer(patch, path, seen):
    """Small cases end at the root, so the listing is held back, or runs out of work. `seen` counts what is reached."""
    split, finish, least_loss = tree.Tree._split, tree.Tree._finish, nested.NestedListing.least_loss

    def counted_split(own, branch, region, chosen):
        seen[f"split {chosen.question}"] += 1
        return split(own, branch, region, chosen)

    def counted_finish(own, region, bound, budget):
        done = finish(own, region, bound, budget)
        seen["over budget" if not done else "last resort" if budget == tree.LAST_BUDGET else "listed"] += 1
        return done

    def starved(own, cells, gap, budget):
        own.calls = getattr(own, "calls", 0) + 1
        if budget < tree.LAST_BUDGET and own.calls < 5:
            raise recursion.OverBudget
        return least_loss(own, cells, gap, budget)

    patch.setattr(tree.Tree, "_split", counted_split)
    patch.setattr(tree.Tree, "_finish", counted_finish)
    if path == "branching":
        patch.setattr(tree.Tree, "_worth_listing", lambda own, region, _: region.is_empty or own._open[0].number > 6)
    if path == "starved":
        patch.setattr(nested.NestedListing, "least_loss", starved)
        patch.setattr(tree.Tree, "_worth_listing", lambda *_: True)
    if path in ("branching", "starved"):
        patch.setattr(prover, "PROOF_RUNGS", 0)
        patch.setattr(recursion, "FEW_COLUMNS", 0)
