"""Order books whose machines lose 4 h when they change powder."""

import random
from dataclasses import replace

from common import BENCHMARKS

import nestsched

CHANGEOVER = 4.0
# Orders, machines, materials, and the materials that a machine prints. Generated books also have their load.
GENERATED = [
    (180, 5, 3, 2, 0.8),
    (240, 7, 4, 3, 0.85),
    (300, 8, 3, 3, 0.65),
    (300, 10, 5, 3, 0.7),
    (400, 12, 4, 2, 0.7),
]
SAMPLED = [(260, 5, 3, 2), (300, 7, 3, 3), (340, 8, 4, 2), (390, 9, 5, 3)]


def with_materials(book: nestsched.Instance, kind: str, materials: int, each: int, seed: int) -> nestsched.Instance:
    draw = random.Random(seed)
    names, shares = [f"powder {n + 1}" for n in range(materials)], [draw.uniform(1, 3) for _ in range(materials)]
    return replace(
        book,
        name=f"{kind}_{len(book.parts)}x{len(book.machines)}_{materials}",
        parts=[replace(part, material=draw.choices(names, shares)[0]) for part in book.parts],
        machines=[
            replace(machine, materials=[names[(at + step) % materials] for step in range(each)])
            for at, machine in enumerate(book.machines)
        ],
    )


def generated(orders: int, machines: int, materials: int, each: int, load: float, seed: int) -> nestsched.Instance:
    """A few massive parts decide these."""
    book = nestsched.generate_order_book(orders, machines, load=load, seed=seed)
    return with_materials(book, "generated", materials, each, seed)


def sampled(orders: int, machines: int, materials: int, each: int, seed: int) -> nestsched.Instance:
    """Real parts, from the largest public book. Each fits every machine."""
    book, draw = nestsched.read_instance(BENCHMARKS / "order_books/book_400x9.json"), random.Random(seed)
    fleet = [replace(machine, materials=None) for machine in book.machines[:machines]]
    parts = [part for part in book.parts if all(machine.takes(part) for machine in fleet)]
    book = replace(book, machines=fleet, parts=draw.sample(parts, min(orders, len(parts))))
    return with_materials(book, "sampled", materials, each, seed)


def changeover_books(seed: int = 700) -> list[nestsched.Instance]:
    paths = sorted(BENCHMARKS.glob("order_books/book_*.json"), key=lambda path: path.stat().st_size)
    books = [
        *map(nestsched.read_instance, paths),
        *(generated(*shape, seed + number) for number, shape in enumerate(GENERATED)),
        *(sampled(*shape, seed + number) for number, shape in enumerate(SAMPLED)),
    ]
    return [replace(book, machines=[replace(m, changeover_time=CHANGEOVER) for m in book.machines]) for book in books]
