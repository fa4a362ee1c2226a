"""Say why orders are late, and try the changes that a shop can make."""

import argparse
import re
from functools import partial
from pathlib import Path

from nestsched.commands import options as shared
from nestsched.commands.run_folder import later_folder, say_where
from nestsched.drivers.situation import Earlier
from nestsched.formats.json_syntax import dump_json
from nestsched.formats.storage import write_text
from nestsched.jobs.explain import MOST_SECONDS, explain, require_order
from nestsched.model.errors import InputError, printable
from nestsched.model.fixing import scheduled
from nestsched.results.causes import late_orders_explained
from nestsched.results.documents import write_documents
from nestsched.results.explanation import (
    Explanation,
    causes_text,
    explanation_to_json,
    remedies_text,
    remedy_folder,
    remedy_sheet,
)
from nestsched.results.report.page import write_report
from nestsched.results.result import Result
from nestsched.results.risks import orders_at_risk
from nestsched.results.run_files import record_result
from nestsched.results.run_folders import written_whole
from nestsched.runtime.interrupts import stop_on_interrupt
from nestsched.runtime.side_by_side import meanwhile


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_earlier(parser, freezes=False)
    parser.add_argument("--order", metavar="ID", help="what would bring this order in on time, and who would pay")
    shared.add_solving(parser, f"5 to {MOST_SECONDS:g}, by the number of parts; 0 gives only the causes")


def run(options: argparse.Namespace) -> int:
    earlier = Earlier.of(options.folder, options.packing, None)
    instance, (_, plan) = earlier.instance, earlier.as_written
    require_order(instance, options.order)
    _require_own(options)
    with later_folder(options) as folder:
        late = late_orders_explained(instance, scheduled(instance, earlier.builds))
        print(causes_text(instance, late, orders_at_risk(instance, plan), options.order), flush=True)
        found = explain(earlier, **shared.solver_settings(options, "iterations", "order"))
        with stop_on_interrupt(), written_whole(folder) as target:
            _write_explanation(found, target, folder)
        if text := remedies_text(found):
            print(text)
        if found.interrupted:
            print("Interrupted: these are the remedies so far.")
        say_where(folder)
        if found.remedies:
            print(printable(f"Go on from a remedy with: nestsched replan {folder / remedy_folder(1)} --now DATETIME"))
    return 0


def _require_own(options: argparse.Namespace) -> None:
    if options.out and any((options.out / name).exists() for name in ("schedule.json", "front.json")):
        raise InputError(f"{options.out}: it holds a plan, whose report would be lost; choose another --out")
    if options.out and options.folder.resolve().parent == options.out.resolve() and _is_remedy(options.folder):
        raise InputError(f"{options.out}: its remedies would replace {options.folder}; choose another --out")


def _is_remedy(folder: Path) -> bool:
    return bool(re.fullmatch(r"remedy-\d+", folder.name)) and folder.with_name("explanation.json").exists()


def _write_explanation(found: Explanation, target: Path, folder: Path) -> None:
    """Remedies get no pictures and no build files, which take longer than their search."""

    def write_remedy(result: Result, name: str) -> None:
        record_result(result, target / name, folder / name, "explain")
        write_documents(result.instance, result.schedule, target / name, result.notes, result.findings, meshes=False)

    sheets, report = [remedy_sheet(found)] * bool(found.remedies), target / "report.html"
    with meanwhile([partial(write_remedy, own.result, remedy_folder(at)) for at, own in enumerate(found.remedies, 1)]):
        write_report(found.instance, [found.schedule], report, notes=found.notes, findings=sheets, explains=True)
    write_text(target / "explanation.json", dump_json(explanation_to_json(found)))
