from datetime import timedelta

import pytest

from nestsched import (
    InputError,
    Instance,
    Orientation,
    Part,
    add_due_dates,
    generate,
    generate_order_book,
    read_instance,
)
from nestsched.jobs.generate import estimated_makespan
from tests.support.shops import machine, part


def test_the_estimate_takes_tallest_orientations_by_rising_area():
    two_orientations = Part("a", 10, [Orientation("flat", 9, 9, 1), Orientation("tall", 5, 5, 8, support=10)])
    shop = Instance(
        [machine("M"), machine("N")], [part("big", 9, 9), part("mid", 7, 7), two_orientations, part("d", 8, 8)]
    )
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


def test_an_order_book_has_what_shops_bring():
    book = generate_order_book(300, 5, seed=1)
    volumes = sorted(p.volume for p in book.parts)
    assert len(book.parts) == 300 < len(book.copies) / 2
    assert volumes[-1] > 50 * volumes[150]
    assert len({p.weight for p in book.parts}) == len({p.material for p in book.parts}) == 3
    assert all(m.shifts and len(m.materials) == 2 for m in book.machines)
    dates = [book.time_zero + timedelta(hours=p.due) for p in book.parts]
    assert all(date.hour == 17 and date.weekday() < 5 for date in dates)


def test_a_higher_load_brings_the_dates_forward():
    relaxed, urgent = (max(p.due for p in generate_order_book(200, load=load).parts) for load in (0.4, 1.2))
    assert relaxed > 2 * urgent


@pytest.mark.parametrize(("orders", "machines"), [(1, 1), (1, 9), (50, 2), (10_000, 1000)])
def test_order_books_of_any_size_are_valid_and_repeat(orders, machines):
    assert generate_order_book(orders, machines, load=10, seed=3) == generate_order_book(
        orders, machines, load=10, seed=3
    )


def test_the_command_writes_an_order_book(cli):
    assert cli("generate", "--orders", 20, "--load", 0.5, "--seed", 2, "--out", "book.json")[0] == 0
    assert read_instance("book.json") == generate_order_book(20, load=0.5, seed=2)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--orders", 5, "--tf", 0.5), "--load sets"),
        (("--parts", 5, "--load", 1), "--load goes with --orders"),
        (("--orders", 5, "--load", 0), "from 0.1 to 10"),
        (("--orders", 10**6), "limit of 10,000"),
    ],
)
def test_flags_that_do_not_suit_an_order_book_are_refused(cli, flags, cause):
    status, _, errors = cli("generate", *flags)
    assert status == 2 and cause in errors
