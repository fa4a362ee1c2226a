"""The bureau's own machines, as they are."""

import csv
import warnings
from datetime import datetime, time, timedelta

import pytest

from nestsched import read_instance, solve
from nestsched.model.changeovers import changeovers_of

NOW, SATURDAY = datetime(2027, 4, 12, 6, 30), datetime(2027, 4, 17)
# Setup in h, cm3 an hour, layer in mm, seconds for a layer; read off the list by eye.
RATES = {
    ("Single A", "AlSi10Mg"): (3, 26, 0.06, 9),
    ("Single B", "Ti6Al4V"): (3, 18, 0.06, 9),
    ("Twin", "316L"): (3, 30, 0.05, 8),
    ("Twin", "AlSi10Mg"): (3, 50, 0.06, 8),
    ("Round", "316L"): (2, 22, 0.05, 8),
    ("Round", "Ti6Al4V"): (2, 27, 0.06, 8),
    ("Quad", "AlSi10Mg"): (3, 90, 0.06, 8),
    ("Quad", "Ti6Al4V"): (4, 60, 0.06, 8),
}
CHANGEOVER_HOURS = {"Twin": 8, "Round": 6, "Quad": 8}


@pytest.fixture
def bureau(shared, tmp_path):
    folder = shared / "orders/bureau"
    rows = list(csv.DictReader((folder / "machines_true.csv").read_text().splitlines()))
    for row in rows:
        del row["Keep out (mm)"]
        if row.pop("Diameter (mm)"):
            row["Length (mm)"] = row["Width (mm)"] = 212
    with (path := tmp_path / "machines.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    with warnings.catch_warnings(action="ignore"):
        return read_instance(folder / "orders.csv", machines=path, now=NOW, lateness="order", one_orientation=True)


def is_in_shift(machine, hours):
    moment = NOW + timedelta(hours=hours)
    if machine == "Twin" and moment.date() == SATURDAY.date():
        return time(7) <= moment.time() <= time(13)
    return moment.weekday() < 5 and time(6, 30) <= moment.time() <= time(16, 30)


def test_its_builds_take_their_materials_times_and_its_changeovers_lie_in_shift_hours(bureau):
    builds = solve(bureau, iterations=300, workers=1).schedule.builds
    for build in builds:
        parts = [bureau.copy_by_id[place.id] for place in build.parts]
        stood = [
            next(o for o in p.orientations if o.id == own.orientation)
            for p, own in zip(parts, build.parts, strict=True)
        ]
        setup, rate, layer, recoat = RATES[build.machine, parts[0].material]
        volume = sum(part.volume for part in parts) + sum(o.support for o in stood)
        hours = setup + volume / 1000 / rate + max(o.height for o in stood) / layer * recoat / 3600
        assert build.end - build.start == pytest.approx(hours)
    changeovers = changeovers_of(bureau, builds)
    assert changeovers
    for place, own in changeovers.items():
        machine = builds[place].machine
        assert own.end <= builds[place].start + 1e-9
        minutes = [own.start + (minute + 0.5) / 60 for minute in range(round(60 * (own.end - own.start)))]
        worked = sum(is_in_shift(machine, moment) for moment in minutes) / 60
        assert worked == pytest.approx(CHANGEOVER_HOURS[machine], abs=0.05)
        assert is_in_shift(machine, own.start + 1e-6) and is_in_shift(machine, own.end - 1e-6)
