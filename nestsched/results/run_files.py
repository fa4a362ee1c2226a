"""The files that make a folder a run: all that is needed to go on from it, or to repeat it."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path

from nestsched.formats.instance_json import instance_to_json
from nestsched.formats.json_syntax import dump_json
from nestsched.formats.kept_meshes import keep_meshes
from nestsched.formats.schedules import write_schedule
from nestsched.formats.storage import write_text
from nestsched.model.builds import Build
from nestsched.model.fixing import knowing, numbered, renumbered, with_packing_of
from nestsched.model.instance import Instance
from nestsched.model.plan_ids import plan_id
from nestsched.model.schedule import Schedule
from nestsched.replanning.lineage import following
from nestsched.results.result import Result
from nestsched.version import __version__

RUN_FORMAT = "nestsched.run/1"


def after_its_run(result: Result, instance: Instance, earlier: Sequence[Build]) -> Result:
    """`instance` is the one that was solved. A run that only repeats the earlier one stays as it is."""
    if not earlier or numbered(result.schedule.builds) == earlier:
        return result
    schedule = renumbered(instance, result.schedule, earlier)
    return dataclasses.replace(
        result, instance=knowing(following(instance, instance, earlier), schedule.builds), schedule=schedule
    )


def record_run(
    target: Path,
    folder: Path,
    command: str,
    instance: Instance,
    facts: Mapping[str, object],
    initial: Sequence[Schedule],
) -> None:
    """Write the instance with its meshes, any initial schedules, and run.json to `target`, on their way to `folder`."""
    keep_meshes(instance, target)
    write_text(target / "instance.json", dump_json(instance_to_json(instance, folder)))
    record = {"format": RUN_FORMAT, "version": __version__, "command": command, "instance": "instance.json", **facts}
    if instance.account.lines():
        record["reading"] = instance.account.lines()
    initial_files = [f"initial-{number}.json" for number in range(1, len(initial) + 1)]
    for name, schedule in zip(initial_files, initial, strict=True):
        write_schedule(schedule, target / name)
    write_text(target / "run.json", dump_json(record | {"initial": initial_files}))


def record_result(
    result: Result, target: Path, folder: Path, command: str, initial: Schedule | None = None, **own: object
) -> None:
    write_schedule(result.schedule, target / "schedule.json")
    facts = {"settings": result.settings, "seconds": result.seconds, "interrupted": result.interrupted}
    more: dict[str, object] = {"notes": list(result.notes), "history": list(result.history)}
    more["plan"] = plan_id(result.instance, result.schedule.builds)
    instance = with_packing_of(result.instance, result.schedule)
    record_run(target, folder, command, instance, facts | more | own, [initial] if initial else [])
