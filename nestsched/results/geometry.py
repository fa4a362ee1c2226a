"""The shapes of the chart and the plates, in the plan's units. Pictures, the report and the page only scale them."""

import math
from datetime import timedelta
from functools import lru_cache
from typing import NamedTuple

from nestsched.model.builds import Load
from nestsched.model.calendar import work_spans
from nestsched.model.clock import Span
from nestsched.model.instance import Instance
from nestsched.model.outlines import Rings
from nestsched.model.plates import Plate
from nestsched.results.facts import BuildFigures, amount, date_of

# As shares of a bar: the height of the strip that shows its late parts, and the least length of that.
LATE_STRIP, LEAST_LATE = 0.26, 0.12
_QUARTER_EDGES = 24


class Bar(NamedTuple):
    """A build in the chart. Its strip of late parts ends at `late_until`."""

    start: float
    end: float
    late_until: float

    @classmethod
    def of(cls, item: BuildFigures) -> "Bar":
        start, end = max(0.0, item.build.start), item.build.end
        late = max(LEAST_LATE, item.late_count / len(item.parts)) if item.late_count else 0.0
        return cls(start, end, start + late * (end - start))


def load_spans(instance: Instance, load: Load) -> list[Span]:
    """From time zero on. Work by hand is drawn only where it goes on."""
    start, hours = max(0.0, load.start), instance.hand_calendars.get(load.station)
    return (work_spans(hours, start, load.end) if hours else []) or [(start, load.end)]


def time_ticks(instance: Instance, until: float, count: float) -> list[tuple[float, str]]:
    """About so many round times with their labels. A label's second line says what its first leaves open."""
    clock = instance.clock
    if clock is None or date_of(instance, 2 * until) is None:
        power = 10.0 ** math.floor(math.log10(until / count))
        step = next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= until / count)
        return [(n * step, amount(n * step).removesuffix(".00")) for n in range(int(until / step) + 1)]
    hours = until * clock.unit / 3600
    step = next((own for own in (0.25, 1, 2, 3, 6, 12) if own >= hours / count), 24 * math.ceil(hours / count / 24))
    midnight = clock.zero.replace(hour=0, minute=0, second=0, microsecond=0)
    dates = (midnight + timedelta(hours=step * n) for n in range(int((hours + 25) / step) + 1))
    pattern = "%a %d %b\n%H:%M" if step < 24 else "%a %d %b\n%Y"
    return [(time, date.strftime(pattern)) for date in dates if 0 <= (time := clock.time_of(date)) <= until]


class Bed(NamedTuple):
    """An empty plate: its edge, the inner edge of its margin, and what lies on it of each no-build zone."""

    rim: Rings
    margin: Rings
    zones: list[Rings]


@lru_cache(maxsize=1024)
def bed_of(plate: Plate) -> Bed:
    import shapely

    def inset(by: float) -> shapely.Polygon:
        box = shapely.box(by, by, plate.length - by, plate.width - by)
        return box.centroid.buffer(plate.length / 2 - by, _QUARTER_EDGES) if plate.is_round else box

    def rings(shape: shapely.Geometry) -> Rings:
        return [shapely.get_coordinates(shape).round(6).tolist()]

    zones = [zone.core().buffer(zone.radius, _QUARTER_EDGES) & inset(0.0) for zone in plate.zones]
    return Bed(rings(inset(0.0)), rings(inset(plate.margin)), list(map(rings, zones)))
