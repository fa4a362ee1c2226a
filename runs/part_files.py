"""Mesh analysis on one core: real parts, the same parts saved at other angles, and ever finer meshes."""

import multiprocessing
import os
import resource
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import trimesh
from common import SHARED, publish
from scipy.spatial.transform import Rotation

import nestsched
from nestsched.formats.tables import Sheet

TURNS, SIZES = 3, (125_000, 500_000, 2_000_000)
MACHINES = "Machine,Size (mm),Setup (h),Build rate (cm3/h),Time per height (h/mm)\nM,2000x2000x2000,1,20,0.05"


def read_twice(files: list[Path], folder: Path) -> list[float]:
    """The seconds of the first and the second time, and the peak megabytes."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    warnings.simplefilter("ignore")
    (folder / "machines.csv").write_text(MACHINES)
    (folder / "list.csv").write_text("Part,File\n" + "".join(f"p{n},{file}\n" for n, file in enumerate(files)))
    seconds = []
    for _ in range(2):
        started = time.perf_counter()
        nestsched.read_instance(folder / "list.csv", machines=folder / "machines.csv")
        seconds.append(round(time.perf_counter() - started, 2))
    return [*seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024]


def write_ring(path: Path, triangles: int) -> None:
    """A dented ring: curved, hollow, and with overhangs above itself."""
    sections = round((triangles / 8) ** 0.5)
    ring = trimesh.creation.torus(40, 12, major_sections=4 * sections, minor_sections=sections)
    ring.vertices[:, 2] += 6 * np.sin(ring.vertices[:, 0] / 9)
    ring.export(path)


def bests(path: Path) -> np.ndarray:
    """The least height, support and footprint. Support gets a hundredth of the volume added, since it may be 0."""
    part = nestsched.orient(path)
    return np.min([(o.height, o.support + 0.01 * part.volume, o.length * o.width) for o in part.orientations], 0)


def spreads(file: Path, folder: Path) -> np.ndarray:
    mesh, found = trimesh.load_mesh(file), [bests(file)]
    for seed in range(TURNS):
        turned = trimesh.Trimesh(Rotation.random(random_state=seed).apply(np.array(mesh.vertices)), mesh.faces)
        turned.export(folder / "turned.stl")
        found.append(bests(folder / "turned.stl"))
    return 100 * (np.max(found, 0) / np.min(found, 0) - 1)


def main() -> None:
    real = sorted((SHARED / "meshes/parts").glob("*.stl"))
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        folder, os.environ["XDG_CACHE_HOME"] = Path(name), name
        # Kernels are compiled beforehand, and each case has a process of its own for its memory.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
            cases = {"first run": [folder / "1000.stl"], f"{len(real)} real parts": real}
            cases |= {f"{size:,} triangles": [folder / f"{size}.stl"] for size in SIZES}
            for size in (1000, *SIZES):
                pool.submit(write_ring, folder / f"{size}.stl", size).result()
            rows = [[label, *pool.submit(read_twice, files, folder).result()] for label, files in cases.items()]
        found = np.array([spreads(file, folder) for file in real])
    measures = zip(("height", "support", "footprint"), found.T, strict=True)
    turned = [[measure, int((own <= 2).sum()), round(float(own.max()), 1)] for measure, own in measures]
    publish(
        "part_files",
        Sheet("Reading an order list with meshes", ("meshes", "seconds", "the next time", "peak MB"), rows[1:]),
        Sheet(f"The real parts, as saved and at {TURNS} angles", ("least", "parts within 2%", "worst, %"), turned),
    )


if __name__ == "__main__":
    main()
