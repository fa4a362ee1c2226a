"""From a solid to its analysis."""

import dataclasses

import numpy as np

from nestsched.compiled.arrays import Floats
from nestsched.meshes import columns
from nestsched.meshes.analysis import AS_SAVED, Analysis, MeshOrientation
from nestsched.meshes.choosing import unbeaten
from nestsched.meshes.poses import ALIKE, DOWN, Poser
from nestsched.meshes.silhouettes import Silhouettes
from nestsched.meshes.solids import DOUBT, Solid

UNTURNED = "unturned"


def analyse(solid: Solid, digest: str, overhang: float) -> Analysis:
    poser, areas = Poser(solid), solid.areas
    directions = poser.directions()
    is_candidate = poser.stands(DOWN) or any(down @ DOWN > ALIKE for down in directions)
    others = [down for down in directions if down @ DOWN <= ALIKE]
    rotations = {AS_SAVED: poser.rotation(DOWN)} | {str(n): poser.rotation(down) for n, down in enumerate(others, 1)}
    orientations = [_oriented(solid, name, rotation, areas, overhang) for name, rotation in rotations.items()]
    orientations[0] = dataclasses.replace(orientations[0], candidate=is_candidate)
    rotations[UNTURNED] = np.eye(3)
    is_turned = not np.array_equal(rotations[AS_SAVED], np.eye(3))
    unturned = _oriented(solid, UNTURNED, np.eye(3), areas, overhang) if is_turned else orientations[0]
    # One that is beaten stays if it alone fits somewhere, but outlines are too dear to make for all.
    silhouettes = Silhouettes(solid.faces)
    for oriented in {orientations[0], unturned, *unbeaten(orientations)}:
        rotation = rotations[oriented.name]
        oriented.outline.extend(silhouettes.outline(_placed(solid, rotation)[0], solid.normals @ rotation[2]))
    box, is_sure = np.ptp(solid.points, axis=0).tolist(), solid.volume_is_sure
    volume, remarks, share = solid.volume, list(solid.remarks), 1.0
    if solid.bodies > 1:
        remarks.append(f"its {solid.bodies:,} bodies are taken as one part, placed as they are in the file")
    if is_sure:
        share = columns.share_counted_once(_placed(solid, np.eye(3))[0], solid.faces, solid.normals[:, 2])
    if share < 1 - DOUBT:
        volume *= share
        remarks.append(f"it runs through itself, so its volume is estimated, at {share:.0%} of what its faces enclose")
    facts = solid.states_unit, solid.items, solid.fingerprint
    return Analysis(digest, len(solid.faces), box, volume, orientations, remarks, is_sure, unturned, *facts)


def _placed(solid: Solid, rotation: Floats) -> tuple[Floats, Floats]:
    """Its points in their box, and the shift that brought them there."""
    points = (rotation @ solid.points.T).T
    shift = -points.min(axis=0)
    return points + shift, shift


def _oriented(solid: Solid, name: str, rotation: Floats, areas: Floats, overhang: float) -> MeshOrientation:
    points, shift = _placed(solid, rotation)
    length, width, height = points.max(axis=0).tolist()
    volume = columns.column_volume(points, solid.faces, solid.normals @ rotation[2], areas, overhang)
    pose = np.column_stack([rotation @ solid.frame, shift]).ravel().tolist()
    return MeshOrientation(name, length, width, height, volume, True, pose, [])
