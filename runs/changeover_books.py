"""Order books whose machines lose 4 h when they change powder."""

import random
from dataclasses import replace

from common import BENCHMARKS

import nestsched

CHANGEOVER = 4.0
# Orders, machines, materials, the materials that a machine prints, and the load.
SHAPES = [(180, 5, 3, 2, 0.8), (240, 7, 4, 3, 0.85), (300, 8, 3, 3, 0.65), (300, 10, 5, 3, 0.7), (400, 12, 4, 2, 0.7)]


def generated(orders: int, machines: int, materials: int, each: int, load: float, seed: int) -> nestsched.Instance:
    book, draw = nestsched.generate_order_book(orders, machines, load=load, seed=seed), random.Random(seed)
    names, shares = [f"powder {n + 1}" for n in range(materials)], [draw.uniform(1, 3) for _ in range(materials)]
    return replace(
        book,
        name=f"generated_{orders}x{machines}_{materials}",
        parts=[replace(part, material=draw.choices(names, shares)[0]) for part in book.parts],
        machines=[
            replace(machine, materials=[names[(at + step) % materials] for step in range(each)])
            for at, machine in enumerate(book.machines)
        ],
    )


def changeover_books(attended: bool = False, seed: int = 700) -> list[nestsched.Instance]:
    paths = sorted(BENCHMARKS.glob("order_books/book_*.json"), key=lambda path: path.stat().st_size)
    books = [*map(nestsched.read_instance, paths), *(generated(*shape, seed + n) for n, shape in enumerate(SHAPES))]
    rules = {"changeover_time": CHANGEOVER, "attended_changeover": attended}
    return [replace(book, machines=[replace(machine, **rules) for machine in book.machines]) for book in books]
