"""What a plan costs, the search for the least, and the prices in lists, quotes and remedies."""

import json
import math
from dataclasses import replace

import pytest

from nestsched import (
    InputError,
    Instance,
    Material,
    NoScheduleError,
    Operator,
    Orientation,
    Part,
    QuestionError,
    Station,
    check,
    explain,
    generate_order_book,
    pareto,
    quote,
    read_front,
    read_instance,
    replan,
    solve,
    solve_exact,
    write_front,
    write_instance,
)
from nestsched.heuristics.tables.problem import Problem
from nestsched.heuristics.tables.schedules import to_plan
from nestsched.model.costs import line_costs
from nestsched.model.fixing import scheduled
from tests.support.cheapest import cheapest, cheapest_floor
from tests.support.effort import reaches, searched_until
from tests.support.floors import MONDAY, piece, printer, tiny_floor
from tests.support.real_shops import real_shop
from tests.support.risks import small_plans, with_costs

QUICK = {"iterations": 600, "workers": 1}


def test_a_build_and_its_lines_match_a_hand_calculation():
    machine = printer(
        cost_per_hour=10, cost_per_build=30, changeover_time=2, attended_changeover=True, loaded_material="B"
    )
    parts = [
        Part("a", 2, [Orientation("1", 10, 2, 1, 1)], material="A", price=200),
        Part("b", 4, [Orientation("1", 10, 6, 1)], material="A"),
    ]
    stations = [
        Station("oven", time=5, attended_time=0.5, cost_per_load=40),
        Station("saw", time=1, time_per_part=0.25, by_hand=True),
    ]
    crew, powder = (
        [Operator("x", cost_per_hour=10), Operator("y", cost_per_hour=30)],
        Material("A", density=2, price=5, loss=0.1),
    )
    shop = Instance([machine], parts, stations=stations, operators=crew, materials=[powder], time_zero=MONDAY)
    plan = solve(shop, **QUICK).schedule
    # The machine runs 8 h after 2 h of changeover. People work 2 + 1 + 0.5 + 1.5 h. The powder is 7 x 2 kg x 5 x 1.1.
    assert [build.cost for build in plan.builds] == [plan.cost] == [pytest.approx(100 + 30 + 100 + 40 + 77)]
    # Powder and scanning are 21 for each unit of volume. A quarter of the other 200 goes with a's area.
    assert line_costs(shop, plan.builds) == pytest.approx({"a": 63 + 50, "b": 84 + 150})
    assert check(shop, plan).cost == pytest.approx(347)
    for wrong in (replace(plan, cost=346), replace(plan, builds=[replace(plan.builds[0], cost=300)])):
        assert [own.rule for own in check(shop, wrong).violations] == ["cost"]


def test_the_checker_the_lines_and_the_search_have_the_same_sums():
    for seed, (shop, plan) in enumerate(small_plans(range(25))):
        shop = with_costs(shop, seed)
        plan = scheduled(shop, plan.builds)
        assert check(shop, plan).cost == pytest.approx(plan.cost) == math.fsum(line_costs(shop, plan.builds).values())
        if shop.has_costs and not shop.has_floor:
            assert to_plan(Problem.of(shop, "2d"), plan).cost == pytest.approx(plan.cost)


def test_prices_for_an_hour_hold_in_any_time_unit():
    shop = Instance([printer(cost_per_hour=60)], [piece("a", 29, due=10)], late_fee=120)
    plan = solve(replace(shop, units=replace(shop.units, time="min")), iterations=0).schedule
    assert (plan.cost, plan.late_fees) == pytest.approx((30, 40))


@pytest.mark.slow
@pytest.mark.parametrize(("make", "oracle", "copies"), [(real_shop, cheapest, 4), (tiny_floor, cheapest_floor, 3)])
def test_solve_finds_the_least_cost_and_fees_and_no_bound_lies_above(make, oracle, copies, request):
    shares = []
    for seed in range(request.config.getoption("--proof-cases") // 4):
        if (least := oracle(shop := with_costs(make(seed, copies), seed))) == math.inf:
            with pytest.raises((NoScheduleError, InputError)):
                solve(shop, objective="cost", **QUICK)
            continue
        budgets = (250, 2500) if shop.has_floor else (50, 500)
        found = searched_until(reaches("cost", least), solve, shop, objective="cost", iterations=budgets)
        assert found.schedule.value("cost") == pytest.approx(least), seed
        shares.append(found.lower_bound / least if least else 1)
    assert max(shares) <= 1 + 1e-9 and sum(shares) > 0.6 * len(shares)


def test_among_equally_punctual_plans_the_cheaper_wins_and_a_price_changes_nothing():
    machines = [printer("dear", cost_per_hour=50), replace(printer("slow", cost_per_hour=5), time_per_volume=3)]
    shop = Instance(machines, [piece("a", 4, due=20), piece("b", 4, due=6, material="B")])
    for limit in (QUICK, {"time_limit": 0.3}):
        assert {own.parts[0].id: own.machine for own in solve(shop, **limit).schedule.builds} == {
            "a": "slow",
            "b": "dear",
        }
    book = generate_order_book(12, seed=1)
    priced = replace(book, parts=[replace(part, price=9) for part in book.parts], late_fee=3)
    assert solve(priced, **QUICK).schedule == solve(book, **QUICK).schedule


def test_the_objective_needs_a_fee_lasts_through_a_replan_and_has_no_exact_method(tmp_path):
    shop = Instance([printer(cost_per_build=100)], [piece("a", 1, due=2), piece("b", 1, due=9, release=4)])
    with pytest.raises(InputError, match="needs a late_fee"):
        solve(shop, objective="cost")
    with pytest.raises(InputError, match="no exact method knows the objective cost"):
        solve_exact(replace(shop, late_fee=1), objective="cost")
    first = solve(replace(shop, late_fee=1), objective="cost", **QUICK)
    assert first.schedule.value("cost") == 105 and "100.00, and 5.00 in late fees" in first.summary()
    write_instance(first.instance, tmp_path / "shop.json")
    assert read_instance(tmp_path / "shop.json").for_cost
    assert len(replan(first, now=0, **QUICK).schedule.builds) == 1
    assert len(replan(first, now=0, late_fee=500, **QUICK).schedule.builds) == 2


def test_the_front_against_cost_has_each_number_of_builds_that_pays(tmp_path):
    parts = [
        replace(piece(f"p{n}", 1, due=release + 2, release=release), orientations=[Orientation("1", 2, 2, 1)])
        for n, release in enumerate((0, 5, 30))
    ]
    front = pareto(Instance([printer(cost_per_build=100)], parts), against="cost", iterations=2000, workers=1)
    assert front.points == [(100, 61), (200, 7), (300, 0)] and front.pick(max_cost=250).cost == 200
    write_front(front, tmp_path / "front.json")
    assert read_front(tmp_path / "front.json") == front and "cheapest" in front.summary()
    with pytest.raises(InputError, match="against the cost"):
        front.pick(max_makespan=40)


def test_a_quote_has_a_price_for_each_date_and_quantity():
    shop = Instance([printer(cost_per_build=100, cost_per_hour=2)], [piece("old", 1, due=60, release=40, material="A")])
    new = [piece("new", 2, material="A", price=150)]
    found = quote(earlier := solve(shop, **QUICK), new, quantities=[4], iterations=3000, workers=1)
    # Alone it has a build of 3 h. Beside the old part it adds 2 h, and bears those and half of the 102 for the rest.
    sheet = found.findings[1]
    assert sheet.rows[:2] == [(1, 3, 106, 106, 106, 44, "yes"), (1, 44, 4, 55, 55, 95, None)]
    assert sheet.rows[2][:3] == (4, 10, 220) and "adds 106.00 to the plan's cost" in found.summary()
    later = quote(earlier, new, by=50, **QUICK)
    assert len(later.schedule.builds) == 1 and later.instance.parts[1].due == 50


def test_a_remedy_has_a_price():
    parts = [piece("a", 10, due=12, material="A", weight=9), piece("b", 3, due=16, material="B")]
    machine = printer(shifts="daily 00:00-10:00", cost_per_hour=7)
    shop = Instance([machine], parts, operator_cost=50, time_zero=MONDAY.replace(hour=0))
    found = explain(solve(shop, **QUICK), **QUICK)
    assert next(own for own in found.remedies if "extra shift" in own.change).price == 8 * 50
    assert "and the plan costs 400.00 more" in found.summary()


MACHINE = "Machine,Length (mm),Width (mm),Height (mm),Setup (h),Build rate (cm3/h),Layer (mm),Recoat time (s)"
ORDER = "Order,Part,Quantity,Material,Volume (cm3),Length (mm),Width (mm),Height (mm)"


@pytest.fixture
def lists(tmp_path):
    def read(machine=("", ""), order=("", "", ""), materials=None, **told):
        (tmp_path / "m.csv").write_text(f"{MACHINE}{machine[0]}\nM,250,250,300,1,20,0.05,9{machine[1]}")
        (tmp_path / "o.csv").write_text(
            f"{ORDER}{order[0]}\nA,a,2,316L,10,20,20,10{order[1]}\nB,b,1,Ti64,10,20,20,10{order[2]}"
        )
        (tmp_path / "p.csv").write_text(materials or "")
        return read_instance(
            tmp_path / "o.csv", machines=tmp_path / "m.csv", materials=materials and tmp_path / "p.csv", **told
        )

    return read


@pytest.mark.parametrize(
    "machine",
    [
        (",Cost per hour", ",1200"),
        (",Cost per hour (€)", ',"1.200,00 €"'),
        (",Cost (EUR/h)", ',"1200,-"'),
        (",Hourly rate", ',"$1,200.00"'),
        (",Cost per min", ",CHF 20"),
    ],
)
def test_money_is_read_with_its_currency(lists, machine):
    assert lists(machine).machines[0].cost_per_hour == 1200


@pytest.mark.parametrize("order", [(",Price", ",€ 5", ",$10"), (",Price,Currency", ",5,EUR", ",10,USD")])
def test_two_currencies_get_a_question(lists, order):
    with pytest.raises(QuestionError, match="How many EUR is 1 USD"):
        lists((",Cost per hour (€)", ",40"), order)
    shop = lists((",Cost per hour (€)", ",40"), order, answers={"exchange_rate.USD": "0,9"})
    assert [part.price for part in shop.parts] == [5, 9] and shop.account.told["currency"] == "EUR"


@pytest.mark.filterwarnings("ignore::nestsched.model.errors.ReadingWarning")
def test_a_price_that_cannot_be_read_stops_nothing_but_a_cost_does(lists):
    shop = lists(order=(",Unit price", ",on request", ",7"))
    assert [part.price for part in shop.parts] == [
        None,
        7,
    ] and "'on request' is taken as not given" in shop.account.warnings[0]
    with pytest.raises(InputError, match=r"row 2, column I .*must not be negative"):
        lists((",Cost per build", ",-3"))


def test_materials_are_read_and_an_unknown_name_is_asked_about(lists, cli, tmp_path):
    materials = "Material,Density (kg/m3),Price (€/kg),Loss\n316 l,8000,50,10%\nTi6Al4V,4400,300,"
    with pytest.raises(QuestionError, match="no order has the material 'Ti6Al4V'"):
        lists(materials=materials)
    shop = lists(order=(",Price", ",10", ",20"), materials=materials, answers={"priced_material.Ti6Al4V": "Ti64"})
    assert shop.materials == (
        Material("316L", density=8e-6, price=50, loss=0.1),
        Material("Ti64", density=4.4e-6, price=300),
    )
    flags = ("--materials", "p.csv", "--answer", "priced_material.Ti6Al4V=Ti64", "--iterations", 9, "--no-plots")
    assert "margin           18.00 of 40.00" in cli("solve", "o.csv", "--machines", "m.csv", *flags, "--out", "a")[1]
    assert "A,,2,8.8,20,11.2,56" in (tmp_path / "a/margins.csv").read_text()
    assert cli("replan", "a", "--now", 0, "--progress", "a/plan.xlsx", *flags[4:], "--out", "b")[0] == 0
    assert json.loads((tmp_path / "b/schedule.json").read_text())["cost"] == pytest.approx(22)
