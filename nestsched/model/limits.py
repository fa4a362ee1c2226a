"""The largest input that nestsched takes. docs/formats.md lists these for users."""

from nestsched.model.errors import InputError

MAX_PARTS = 100_000
MAX_MACHINES = 1_000
MAX_ORIENTATIONS = 1_000_000
MAX_ORIENTATIONS_PER_PART = 100
MAX_OUTLINE_POINTS = 10_000
MAX_OUTLINE_RINGS = 200
MAX_ANGLES = 360
MAX_ZONES = 64
MAX_MATERIALS = 500
MAX_SHIFT_WINDOWS = 64
MAX_HOLIDAYS = 500
MAX_DOWNTIMES = 256
MAX_EXTRA_SHIFTS = 256
MAX_FINISHING_DAYS = 1_000
# An attended changeover, or a load that is done by hand, may take the shifts of so many weeks.
MAX_CHANGEOVER_WEEKS = 52
MAX_DATED_WINDOWS = 2048
MAX_MACHINE_SETS = 2000
MAX_TIME_SPREAD, MAX_FAILURE_RATE = 1.0, 0.9
MAX_PINS = 2000
MAX_STATIONS = 500
MAX_STEPS = 12
MAX_OPERATORS = 500
# The times at which the number of operators changes, until their weeks repeat.
MAX_ROSTER_CHANGES = 100_000
MAX_FLOOR_PARTS = 40_000
MAX_PATH_LENGTH = 4096
# A plan remembers its finished builds for so long.
RECORD_DAYS = 180

MAX_FILE_BYTES = 100_000_000
MAX_JSON_DEPTH = 20
MAX_JSON_VALUES = 10_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_SHEET_ROWS = 1_100_000
MAX_SHEET_CELLS = 20_000_000
MAX_MESH_BYTES = 500_000_000
MAX_TRIANGLES = 10_000_000
MAX_COMPONENTS = 100_000
MAX_COMPONENT_DEPTH = 32
MAX_TEXT_LENGTH = 500
MAX_NUMBER = 1e15
MIN_SIZE = 1e-9


def require_at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"{count:,} {what} are more than the limit of {limit:,}")
