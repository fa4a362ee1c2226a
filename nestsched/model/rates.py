"""What a build's time is: a setup, scanning its volume, and recoating up to its height.

Engines know a machine's speed only through these functions. They are plain arithmetic and call no other, so they take
NumPy columns too, and kernels compile them. Every bound relies on a build's time being its fixed time plus the sum of
its parts' scanning times.
"""

from typing import Any, NamedTuple


class Rates(NamedTuple):
    """Of one machine for one material."""

    setup_time: float
    time_per_volume: float
    time_per_height: float


def scan_time(rates: Rates, volume: Any) -> Any:
    return rates.time_per_volume * volume


def recoat_time(rates: Rates, height: Any) -> Any:
    return rates.time_per_height * height


def fixed_time(rates: Rates, height: Any) -> Any:
    """What a build so tall takes, whatever is in it."""
    return rates.setup_time + rates.time_per_height * height


def build_time(rates: Rates, volume: Any, height: Any) -> Any:
    return rates.setup_time + rates.time_per_volume * volume + rates.time_per_height * height
