"""The settings of the jobs. Each class validates itself, and its fields are its job's keywords."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, fields, replace
from functools import partial
from typing import Any, Literal

from nestsched.model import values
from nestsched.model.errors import InputError
from nestsched.model.footprints import Packing
from nestsched.model.instance import PACKINGS
from nestsched.model.score import CRITERIA, OBJECTIVES, Objective
from nestsched.results.result import Setting
from nestsched.runtime.cores import core_count

METHODS = ("auto", "lagrangian", "columns", "milp", "dp", "exhaustive", "nspm", "nspm-1d")
SEARCHES = ("auto", "ils", "lns")
SOLVERS = ("auto", "gurobi", "highs")
MAX_WORKERS = 256
# The share of a time limit that a search gets, even if the work before it has used the limit up.
LEAST_TIME_LEFT = 0.1


def worker_count(workers: int | None) -> int:
    """All cores, unless a number is given."""
    return min(core_count(), MAX_WORKERS) if workers is None else workers


def _workers(name: str, value: object) -> int:
    if (count := values.whole(name, value)) > MAX_WORKERS:
        raise InputError(f"workers must be at most {MAX_WORKERS}")
    return count


def _share(name: str, value: object) -> float:
    if (share := values.non_negative(name, value)) >= 1:
        raise InputError(f"{name} is a share below 1, such as 0.05 for 5%, not {share:g}")
    return share


_RULES: dict[str, Callable[[str, object], Setting]] = {
    "objective": partial(values.one_of, choices=tuple(CRITERIA)),
    "packing": partial(values.one_of, choices=PACKINGS),
    "method": partial(values.one_of, choices=METHODS),
    "search": partial(values.one_of, choices=SEARCHES),
    "solver": partial(values.one_of, choices=SOLVERS),
    "time_limit": values.optional(values.non_negative),
    "iterations": values.optional(lambda name, value: int(values.number(name, values.whole(name, value, 0)))),
    "seed": partial(values.whole, least=0),
    "workers": _workers,
    "gap": _share,
    "max_makespan": values.optional(values.positive),
    "builds": values.optional(values.whole),
}


def checked(keywords: Mapping[str, Setting]) -> dict[str, Setting]:
    """Any of the jobs' keywords, validated."""
    return {
        name: _RULES[name](name.replace("_", " "), value) if name in _RULES else value
        for name, value in keywords.items()
    }


@dataclass(frozen=True, kw_only=True)
class Settings:
    packing: Packing
    time_limit: float | None
    seed: int
    workers: int

    def __post_init__(self) -> None:
        for name, value in checked({field.name: getattr(self, field.name) for field in fields(self)}).items():
            object.__setattr__(self, name, value)

    def keywords(self) -> dict[str, Any]:
        """What repeats the run when it is passed to the job."""
        return asdict(self)


@dataclass(frozen=True, kw_only=True)
class SearchSettings(Settings):
    objective: Objective
    iterations: int | None
    search: Literal["auto", "ils", "lns"] = "auto"
    max_makespan: float | None = None
    ramp: float = 0.0  # that of a cautious floor, and no keyword

    def part(self, share: float) -> "SearchSettings":
        seconds, iterations = self.time_limit, self.iterations
        return replace(self, time_limit=seconds and share * seconds, iterations=iterations and int(share * iterations))

    def after(self, seconds: float) -> "SearchSettings":
        """With the time that is left once so many are spent."""
        limit = self.time_limit
        return replace(self, time_limit=limit and max(limit - seconds, LEAST_TIME_LEFT * limit))

    def keywords(self) -> dict[str, Any]:
        """Only `solve` takes a search and a cap."""
        left_out = ("search", "auto"), ("max_makespan", None), ("ramp", self.ramp)
        return dict(own for own in asdict(self).items() if own not in left_out)


@dataclass(frozen=True, kw_only=True)
class FrontSettings(Settings):
    iterations: int | None
    exact: bool = False


@dataclass(frozen=True, kw_only=True)
class ProofSettings(Settings):
    objective: Objective
    time_limit: float
    method: str = "auto"
    solver: str = "auto"
    warm_start: bool = True
    builds: int | None = None
    gap: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.objective not in OBJECTIVES:
            raise InputError(f"no exact method knows the objective {self.objective}; `solve` gives a bound on it")

    @property
    def is_thorough(self) -> bool:
        """Whether its searches may be of both kinds. A proof of the tardiness finds better schedules by itself."""
        return self.objective == "makespan" and self.warm_start

    def for_search(self, seconds: float, iterations: int | None, turn: int = 0) -> SearchSettings:
        return SearchSettings(
            objective=self.objective,
            packing=self.packing,
            time_limit=seconds,
            iterations=iterations,
            seed=self.seed + 1_000_003 * turn,
            workers=self.workers,
        )
