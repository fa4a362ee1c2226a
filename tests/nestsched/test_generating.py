import pytest

from nestsched import InputError, Instance, Orientation, Part, add_due_dates, generate
from nestsched.generating import estimated_makespan
from tests.support.shops import machine, part


def test_the_estimate_takes_tallest_orientations_by_rising_area():
    two_ways = Part("a", 10, [Orientation("flat", 9, 9, 1), Orientation("tall", 5, 5, 8, support=10)])
    shop = Instance([machine("M"), machine("N")], [part("big", 9, 9), part("mid", 7, 7), two_ways, part("d", 8, 8)])
    # M builds a and mid in 1 + 3 + 4. N builds d, then big, in 3 each.
    assert estimated_makespan(shop) == pytest.approx(8)


def test_due_dates_are_whole_and_span_the_range_of_equation_40():
    shop = generate(3000, 40, tf=0.6, rdd=0.3)
    estimate, dues = estimated_makespan(shop), [p.due for p in shop.parts]
    assert all(due.is_integer() for due in dues)
    assert 0 <= min(dues) - 0.25 * estimate < 1
    assert 0 <= 0.55 * estimate - max(dues) < 1


def test_the_seed_decides():
    shop = generate(20)
    assert add_due_dates(shop, seed=1) == add_due_dates(shop, seed=1) != add_due_dates(shop, seed=2)


@pytest.mark.parametrize(
    "settings", [{"parts": 0}, {"parts": 10**9}, {"parts": 5, "tf": float("nan")}, {"parts": 5, "rdd": -1}]
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError):
        generate(**settings)
