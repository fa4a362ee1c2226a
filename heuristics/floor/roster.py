"""Writing who is there into a record with the crew's fields."""

from nestsched.compiled.arrays import Fields
from nestsched.model.instance import Instance


def write_crew(target: Fields, instance: Instance) -> None:
    calendars = [*instance.calendars.values(), *instance.station_calendars.values(), *instance.work_calendars.values()]
    unusual = [time for own in calendars for time in (own.dated_until, *own.down_until[-1:])]
    if roster := instance.roster:
        target["has_crew"], unusual = True, [*unusual, roster.dated_until]
        for name, value in vars(roster).items():
            if isinstance(value, tuple):
                target["roster"][name][: roster.count] = value
            else:
                target["roster"][name] = value
    target["usual_from"] = max(unusual, default=0.0)
