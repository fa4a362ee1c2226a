"""The outline packer's tuning numbers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Shares are of the plate's area."""

    first_turns: float = 12  # angles that a copy tries in a first plan,
    quick_turns: float = 4  # later on a plate with much room,
    roomy_share: float = 0.5  # which is one that is at most so full,
    thorough_turns: float = 24  # and on any other
    top_weight: float = 0.25  # a place is judged by the height of the mask's centre, and this much by its top
    most_left_out: float = 0.06  # a layout that leaves out more is not worth separating at a first request
    far_samples: float = 24  # places that an overlapping copy tries all over the plate,
    near_samples: float = 8  # and around its own
    growth: float = 0.5  # the weight of the worst overlap grows by this share more than that of the least
    least_growth: float = 1.15
    decay: float = 0.96
    patience: float = 400  # after so many rounds without less overlap, it goes back to the layout with the least
    series_share: float = 0.6  # of a set's area: with so much in one shape, it is a series
    series_copies: float = 5
    square_share: float = 0.3  # of the lattices, those at a quarter turn,
    mated_share: float = 0.8  # and those with a half-turned mate
    pattern_effort: float = 5e6  # a shape's pattern gets ever less beyond this
