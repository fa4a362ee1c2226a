"""Show the orientations that are kept of a mesh file, as a table and a picture."""

import argparse
from pathlib import Path

from nestsched.commands import options as shared
from nestsched.commands.run_folder import run_folder, say_where
from nestsched.commands.sheet_flags import add_mesh_flags
from nestsched.formats.tables import Sheet, write_csv
from nestsched.jobs.orient import oriented, remarks_on
from nestsched.model.errors import printable
from nestsched.results.summary import sheet_text
from nestsched.runtime.watcher import Watcher

HEADER = ("Orientation", "Length (mm)", "Width (mm)", "Height (mm)", "Footprint (cm2)", "Support (cm3)")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mesh", metavar="MESH", type=Path, help="an STL, OBJ or 3MF file")
    parser.add_argument("--unit", default="mm", help="of an STL or OBJ file, like in or file=in (default: mm)")
    add_mesh_flags(parser)
    shared.add_output(parser)


def run(options: argparse.Namespace) -> int:
    part, analysis = oriented(options.mesh, options.unit.rpartition("=")[2], options.overhang, options.support_density)
    for remark in remarks_on(analysis, options.unit.rpartition("=")[2]):
        Watcher(True).note(f"Warning: {options.mesh}: {remark}")
    rows = [
        (o.id, o.length, o.width, o.height, round(o.length * o.width / 100, 2), round(o.support / 1000, 3))
        for o in part.orientations
    ]
    box = " x ".join(f"{side:.6g}" for side in analysis.box)
    print(printable(f"{part.id}: {analysis.triangles:,} triangles, {box} mm as saved, {part.volume / 1000:.6g} cm3"))
    print(sheet_text(sheet := Sheet("orientations", HEADER, rows)))
    if not analysis.orientations[0].candidate:
        print("As it was saved, it would not stand by itself. To plan it so anyway, put yes in a column 'As saved'.")
    with run_folder(options.out, part.id) as folder:
        write_csv(sheet, folder / "orientations.csv")
        if not options.no_plots:
            from nestsched.results.pictures.orientations import draw_orientations

            draw_orientations(
                part, options.mesh, 45.0 if options.overhang is None else options.overhang, folder / "orientations.png"
            )
        say_where(folder)
    return 0
