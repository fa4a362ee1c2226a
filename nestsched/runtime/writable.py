"""Finding out whether a folder can be written."""

import uuid
from pathlib import Path


def make_writable_folder(folder: Path) -> None:
    """It raises OSError if not. On Windows, `tempfile` would go on trying other names almost without end."""
    folder.mkdir(parents=True, exist_ok=True)
    probe = folder / f".{uuid.uuid4().hex}.part"
    probe.touch(exist_ok=False)
    probe.unlink()
