"""Simple solids as triangles, and files of them."""

import itertools
import zipfile

import numpy as np

RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])


def blocks(*boxes):
    """The surface of the union of boxes, each given by two corners."""
    cuts = [sorted({box[corner][axis] for box in boxes for corner in (0, 1)}) for axis in range(3)]
    cells = {
        cell
        for cell in itertools.product(*(range(len(own) - 1) for own in cuts))
        if any(all(low[a] <= cuts[a][cell[a]] < high[a] for a in range(3)) for low, high in boxes)
    }
    triangles = []
    for cell, axis, side in itertools.product(sorted(cells), range(3), (0, 1)):
        if tuple(at + (2 * side - 1) * (a == axis) for a, at in enumerate(cell)) not in cells:
            steps = [np.roll([side, u, v], axis) for u, v in ((0, 0), (1, 0), (1, 1), (0, 1))]
            quad = [[cuts[a][cell[a] + step[a]] for a in range(3)] for step in steps][:: 2 * side - 1]
            triangles += [quad[:3], [quad[0], *quad[2:]]]
    return np.array(triangles, float)


CUBE = blocks(((0, 0, 0), (20, 20, 20)))
TEE = blocks(((20, 0, 0), (30, 10, 30)), ((0, 0, 30), (50, 10, 40)))
BRIDGE = blocks(((0, 0, 0), (10, 20, 25)), ((50, 0, 0), (60, 20, 25)), ((0, 0, 25), (60, 20, 30)))
TABLE = blocks(((0, 0, 0), (40, 40, 5)), ((15, 15, 5), (25, 25, 30)), ((0, 0, 30), (40, 40, 35)))
# No mirror image of it is a turn of it.
SCREW = blocks(((0, 0, 0), (40, 10, 10)), ((0, 0, 0), (10, 25, 10)), ((30, 0, 0), (40, 10, 18)))


def write_stl(path, triangles):
    records = np.zeros(len(triangles), RECORD)
    records["corners"] = triangles
    path.write_bytes(b"solid".ljust(80) + len(records).to_bytes(4, "little") + records.tobytes())
    return path


def write_3mf(path, groups, top):
    """Object 1 is a cube. `groups` has the components of each further object."""
    points, faces = np.unique(CUBE.reshape(-1, 3), axis=0, return_inverse=True)
    mesh = (
        "<vertices>" + "".join('<vertex x="{}" y="{}" z="{}"/>'.format(*p) for p in points) + "</vertices><triangles>"
    )
    mesh += "".join('<triangle v1="{}" v2="{}" v3="{}"/>'.format(*f) for f in faces.reshape(-1, 3)) + "</triangles>"
    objects = f'<object id="1"><mesh>{mesh}</mesh></object>'
    for number, members in groups.items():
        listed = "".join(f'<component objectid="{member}"/>' for member in members)
        objects += f'<object id="{number}"><components>{listed}</components></object>'
    formats, core = "http://schemas.openxmlformats.org/package/2006", "http://schemas.microsoft.com/3dmanufacturing"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(
            "[Content_Types].xml",
            f'<Types xmlns="{formats}/content-types">'
            '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
            '<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>',
        )
        archive.writestr(
            "_rels/.rels",
            f'<Relationships xmlns="{formats}/relationships">'
            f'<Relationship Target="/3D/3dmodel.model" Id="r" Type="{core}/2013/01/3dmodel"/></Relationships>',
        )
        archive.writestr(
            "3D/3dmodel.model",
            f'<model unit="centimeter" xmlns="{core}/core/2015/02"><resources>{objects}</resources>'
            f'<build><item objectid="{top}"/></build></model>',
        )
    return path
