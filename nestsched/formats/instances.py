"""Writing an instance in the format that its file's name selects."""

from pathlib import Path

from nestsched.formats.instance_json import instance_to_json
from nestsched.formats.instance_text import instance_to_text
from nestsched.formats.json_syntax import dump_json
from nestsched.formats.storage import PathLike, write_text
from nestsched.model.errors import InputError, located
from nestsched.model.instance import Instance


def write_instance(instance: Instance, path: PathLike) -> None:
    """Write JSON, or the literature's text format if the name ends in .txt."""
    suffix = Path(path).suffix.lower()
    with located(path):
        if suffix not in (".json", ".txt"):
            raise InputError("the name must end in .json or .txt, which selects the format")
        text = (
            instance_to_text(instance) if suffix == ".txt" else dump_json(instance_to_json(instance, Path(path).parent))
        )
    write_text(path, text)
