"""How a ladder begins and uses its time, by the kind of instance."""

from dataclasses import dataclass

from nestsched.exact.prices.shop import Shop

# Where recipe steps times ticks pass this, evaluations are dear.
DEAR_CELLS = 2e6


@dataclass(frozen=True)
class Pace:
    """Before the first rung, the prices travel at each of `softnesses`, for `share` of the time that is left."""

    softnesses: tuple[float, ...] = ()
    share: float = 0.0
    rough: bool = False  # they travel with short recipes
    coarse: bool = False  # and on a grid half as fine; the ladder then ends with its last grid
    whole_share: float = 1.0  # of the time that the ladder is offered
    fewest_rounds: float = 1.6  # for which a finer grid must have time


def pace_for(shop: Shop, ticks: int) -> Pace:
    is_dear = ticks * shop.step_count > DEAR_CELLS
    # With shifts the prices have further to go, which softness makes easier.
    if shop.instance.calendars:
        return Pace((0.15, 0.06, 0.025), 0.1, rough=True) if is_dear else Pace((0.15, 0.06), 0.1)
    if is_dear:
        return Pace((0.068, 0.025, 0.009), 0.2, rough=True, coarse=True, whole_share=0.78, fewest_rounds=0.6)
    return Pace()
