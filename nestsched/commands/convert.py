"""Write an instance as JSON or in the literature's text format."""

import argparse
import sys
from pathlib import Path

from nestsched.commands.sheet_flags import add_instance, instance_of
from nestsched.formats.instance_json import instance_to_json
from nestsched.formats.instances import write_instance
from nestsched.formats.json_syntax import dump_json
from nestsched.model.errors import InputError, printable
from nestsched.model.instance import Instance
from nestsched.results.summary import heading

TARGET_HELP = "the file to write, .json or .txt (default: JSON on standard output)"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    target = parser.add_mutually_exclusive_group()
    target.add_argument("target", metavar="OUTPUT", nargs="?", type=Path, help=TARGET_HELP)
    target.add_argument("--out", metavar="FILE", type=Path, help="the same, but it may replace an existing file")


def run(options: argparse.Namespace) -> int:
    instance = instance_of(options)
    if options.target and options.target.exists():
        raise InputError(f"{options.target}: exists already; name it with --out to replace it")
    emit(instance, options.target or options.out)
    return 0


def emit(instance: Instance, path: Path | None) -> None:
    if path is None:
        # JSON is UTF-8, whatever the terminal speaks.
        sys.stdout.buffer.write(dump_json(instance_to_json(instance)).encode())
    else:
        write_instance(instance, path)
        print(f"{heading(instance)}; written to {printable(str(path))}")
