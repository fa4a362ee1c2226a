"""The plans that led to this one. Their lists may still be on the floor, and must be told from those of others."""

import dataclasses
from collections.abc import Mapping, Sequence

from nestsched.model.builds import Build
from nestsched.model.fixing import knowing
from nestsched.model.instance import Instance
from nestsched.model.ledger import ListedBuild
from nestsched.model.plan_ids import content_id, plan_id
from nestsched.replanning.pins import pin_word

MOST_PLANS, MOST_BUILDS = 50, 20_000


def plans_up_to(instance: Instance, builds: Sequence[Build], now: float = 0.0) -> Mapping[str, Sequence[ListedBuild]]:
    """The latest ones and this one, with times from `now`. Its builds must have numbers."""
    own = [ListedBuild(b.number or 0, b.machine, b.start, b.end, pin_word(instance, b), content_id(b)) for b in builds]
    plans, kept, room = {**instance.ledger.plans, plan_id(instance, builds): own}, {}, MOST_BUILDS
    for name in list(plans)[: -MOST_PLANS - 1 : -1]:
        kept[name] = tuple(b._replace(start=round(b.start - now, 6), end=round(b.end - now, 6)) for b in plans[name])
        if (room := room - len(plans[name])) < 0:
            break
    return dict(reversed(kept.items()))


def following(instance: Instance, earlier: Instance, builds: Sequence[Build]) -> Instance:
    """For a plan with the same time zero as the earlier one."""
    if not builds:
        return instance
    ledger = dataclasses.replace(knowing(instance, builds).ledger, plans=plans_up_to(earlier, builds))
    return dataclasses.replace(instance, ledger=ledger)
