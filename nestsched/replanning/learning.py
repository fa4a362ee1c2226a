"""What the record says of each machine: how far its times are off, how they spread, and how often it fails.

It replaces only what the machine list left unsaid. The assumption counts as some builds of its own, so that a few real
ones move it little.
"""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from nestsched.model.errors import counted
from nestsched.model.instance import Instance
from nestsched.model.ledger import PastBuild
from nestsched.model.limits import MAX_FAILURE_RATE
from nestsched.model.machines import USUAL_SPREAD, Machine

# The assumed times count as so many builds. So does the shop's failure rate for one machine, and none for the shop.
TIME_BUILDS, MACHINE_BUILDS, SHOP_BUILDS = 5, 20, 10
# A build that took so many times its estimate, or that share of it, was stopped, or its end is wrongly given.
MOST_RATIO = 2.0
# A bias is renewed only for such a change, since that moves every date.
LEAST_CHANGE = 0.02


@dataclass(frozen=True)
class Learnt:
    machines: list[Machine]
    biases: dict[str, float]
    notes: list[str]


def learnt(machines: Sequence[Machine], record: Sequence[PastBuild], earlier: Instance) -> Learnt:
    ended, ratios = defaultdict(list), defaultdict(list)
    for past in record:
        # A failure that nobody vouches for was inferred from a downtime.
        if past.machine and (past.status == "done" or (past.status == "failed" and past.vouched)):
            ended[past.machine].append(past.status == "failed")
        if past.status != "failed" and past.estimate and 1 / MOST_RATIO < (past.took or 0) / past.estimate < MOST_RATIO:
            ratios[past.machine].append(math.log((past.took or 0) / past.estimate))
    shop_rate = sum(map(sum, ended.values())) / (sum(map(len, ended.values())) + SHOP_BUILDS)
    found, told = Learnt([], {}, []), list[str]()
    for machine in machines:
        logs, outcomes, was = ratios[machine.id], ended[machine.id], earlier.ledger.biases.get(machine.id, 1.0)
        mean = sum(logs) / (len(logs) + TIME_BUILDS)
        bias = math.exp(mean) if abs(mean - math.log(was)) >= LEAST_CHANGE else was
        bias = bias if "time_bias" in machine.assumed else 1.0
        variance = (TIME_BUILDS * USUAL_SPREAD**2 + sum((own - mean) ** 2 for own in logs)) / (len(logs) + TIME_BUILDS)
        rate = (sum(outcomes) + MACHINE_BUILDS * shop_rate) / (len(outcomes) + MACHINE_BUILDS)
        risk = {"time_spread": round(math.sqrt(variance), 3), "failure_rate": round(min(MAX_FAILURE_RATE, rate), 3)}
        risk = {name: own for name, own in risk.items() if name in machine.assumed}
        # A machine that is carried over has its old bias in its rates.
        before = earlier.machine_by_id.get(machine.id)
        factor = bias / (was if before and before.rates_for(None) == machine.rates_for(None) else 1.0)
        found.machines.append(dataclasses.replace(machine if factor == 1 else machine.slowed(factor), **risk))  # type: ignore[arg-type]
        found.biases.update({machine.id: bias} if bias != 1 else {})
        if facts := _in_words(bias, risk, len(logs), outcomes):
            told.append(f"{machine.id}: {facts}")
    advice = "To overrule it, give the machine list a Time bias (%), a Time spread (%) or a Failure rate (%)."
    found.notes.extend(
        [f"Learnt from the record, in place of what was assumed. {'. '.join(told)}. {advice}"] * bool(told)
    )
    return found


def _in_words(bias: float, risk: dict[str, float], timed: int, outcomes: Sequence[bool]) -> str:
    times = [f"are {abs(bias - 1):.0%} {'longer' if bias > 1 else 'shorter'} than listed"] * (bias != 1)
    times += [f"spread by {risk['time_spread']:.1%}"] if timed and "time_spread" in risk else []
    facts = [f"times {' and '.join(times)} (from {counted(timed, 'build')})"] * bool(times)
    if rate := risk.get("failure_rate"):
        facts.append(f"{rate:.1%} of builds fail ({sum(outcomes)} of its {len(outcomes):,} did)")
    return ", ".join(facts)
