"""When to stop, and how far along a search is.

Progress goes by the kernels' counted effort wherever iterations are limited, so a seed gives one result on any
computer.
"""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

# An iteration is this much of the kernels' counted effort: some fifty moves, fewer with much packing.
ITERATION = 10_000
# About what a core does in a second. Only the planning of cycles relies on it, never the stopping.
EFFORT_PER_SECOND = 2.2e8
# The kernels come back after about 70 ms, so that limits and Ctrl-C are noticed.
SLICE_EFFORT = 15_000_000
MOST_DEFAULT_SECONDS = 120.0


@dataclass
class Budget:
    """Limits on time and iterations; the first one reached ends the search. The clock starts at once."""

    seconds: float | None = None
    iterations: int | None = None
    stop: threading.Event = field(default_factory=threading.Event)
    effort: int = 0
    started: float = field(default_factory=time.perf_counter)
    _paused_at: float | None = None

    def pause(self) -> None:
        """The clock stands until it is next read."""
        self._paused_at = self.elapsed

    @property
    def elapsed(self) -> float:
        if (paused_at := self._paused_at) is not None:
            self.started, self._paused_at = time.perf_counter() - paused_at, None
        return time.perf_counter() - self.started

    @property
    def interrupted(self) -> bool:
        """Whether something other than the count of iterations ends the search."""
        return self.stop.is_set() or (self.seconds is not None and self.elapsed >= self.seconds)

    @property
    def progress(self) -> float:
        """From 0 to 1."""
        if self.interrupted or self.iterations == 0:
            return 1.0
        by_time = self.elapsed / self.seconds if self.seconds else 0.0
        if self.iterations is None:
            return min(1.0, by_time)
        # The clock takes over only when the iterations lag far behind, so that runs which
        # finish their iterations can be repeated, and those that cannot still cool down.
        return min(1.0, max(self.effort / (self.iterations * ITERATION), 2 * by_time - 1))

    @property
    def total_effort(self) -> float:
        """What one worker is expected to spend."""
        if self.iterations is not None:
            return float(self.iterations) * ITERATION
        return EFFORT_PER_SECOND * (math.inf if self.seconds is None else self.seconds)

    @property
    def slice_effort(self) -> float:
        """A short run is cut finer, so that its history can be drawn."""
        return min(SLICE_EFFORT, max(self.total_effort / 60, SLICE_EFFORT / 100))

    def part(self, share: float) -> "Budget":
        """A budget of its own, whose effort the caller must add to this one's."""
        seconds = None if self.seconds is None else share * self.seconds
        return Budget(seconds, None if self.iterations is None else int(share * self.iterations), self.stop)

    def share_of(self, effort: float) -> float:
        """The progress that this much effort is expected to make."""
        if self.iterations is None and self.seconds and self.effort > 1e7:
            return effort / self.effort * self.elapsed / self.seconds
        return effort / max(self.total_effort, 1.0)


class Stretch:
    """A stretch of the budget, dealt out in steps."""

    def __init__(self, budget: Budget, begun: float, until: float, done: Callable[[], bool]) -> None:
        self.budget, self.begun, self.until, self.done = budget, begun, until, done
        self.effort = budget.total_effort * (until - begun)

    @property
    def progress(self) -> float:
        now = self.budget.progress
        return 1.0 if now >= self.until else (now - self.begun) / (self.until - self.begun)

    @property
    def over(self) -> bool:
        return self.budget.progress >= self.until or self.done()

    def part(self, until: float) -> "Stretch":
        """What is left of it up to a share of its length. At least one iteration, so that time goes by."""
        now, length = self.budget.progress, self.until - self.begun
        end = max(self.begun + until * length, now + self.budget.share_of(ITERATION))
        return Stretch(self.budget, now, min(self.until, end), self.done)

    def next_step(self, most_effort: float) -> tuple[float, float, int] | None:
        """How far through it the next step begins and ends, and its effort; None at the end."""
        now, length = self.budget.progress, self.until - self.begun
        if now >= self.until or self.done():
            return None
        share = self.budget.share_of(most_effort)
        fraction = min(1.0, (self.until - now) / share)
        first = (now - self.begun) / length
        return first, first + fraction * share / length, max(1, int(fraction * most_effort))


def default_rounds(part_count: int) -> list[float]:
    """The seconds of each search without a limit. Each is about twice the last, and all end within the cap."""
    rounds = [default_seconds(part_count)]
    while (left := MOST_DEFAULT_SECONDS - sum(rounds)) >= rounds[-1]:
        rounds.append(2 * rounds[-1] if left >= 4 * rounds[-1] else left)
    return rounds


def default_seconds(part_count: int) -> float:
    """1 s for ten parts, 10 s for a thousand, and never more than a minute."""
    return round(min(60.0, max(1.0, math.sqrt(part_count / 10))), 1)
