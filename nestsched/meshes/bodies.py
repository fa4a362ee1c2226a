"""From the triangles of a file to the bodies that would be printed. Whatever that changes gets a remark."""

from collections.abc import Callable

import numpy as np

from nestsched.compiled.arrays import Flags, Floats, Indices
from nestsched.meshes import booleans
from nestsched.meshes.surfaces import Surface, joined

Remark = Callable[[str], None]
# Stray pieces have at most this share of the area. Beside a mesh with holes, they lie this share of its size away.
STRAY_AREA, STRAY_DISTANCE = 0.05, 0.05
# A piece with less than this share of the volume is no body, and an overlap none.
NO_VOLUME = 1e-6
LEAST_OVERLAP = 1e-4
# More bodies are not merged, and more faces not searched for the one around a cavity.
MOST_MERGED, MOST_SEARCHED = 3000, 30_000_000


def sound_bodies(surface: Surface, remark: Remark) -> Surface:
    """Faces look outwards, bodies that touch share no corners, and those that overlap are merged."""
    surface = _without_strays(_untangled(surface, remark), remark)
    if surface.has_crowded_edges and (whole := booleans.as_manifold(surface)) is not None and whole.volume() > 0:
        # Its faces can be paired up, but which of them make one body is not known, so nothing is merged.
        return booleans.as_surface(whole)
    shell, turned = surface.shells()
    turned ^= (np.bincount(shell, surface.areas * (2 * turned - 1)) > 0)[shell]
    volumes = np.bincount(shell, surface.cones * (1 - 2 * turned)).astype(float)
    if volumes[abs(volumes).argmax()] < 0:
        turned, volumes = ~turned, -volumes
    if len(volumes) == 1:
        return _turned(surface, turned)
    closed = np.bincount(shell, surface.at_an_opening) == 0
    owner = _owners(surface, shell, volumes, closed)
    turned ^= ((volumes < 0) & (owner == np.arange(len(owner))))[shell]
    is_body = closed & (abs(volumes) > 0) & (owner == np.arange(len(owner)))
    body = np.where((closed & is_body[owner])[shell], owner[shell], -1)
    return _merged(_turned(surface, turned), body, remark)


def body_count(surface: Surface) -> int:
    sizes = np.bincount(surface.pieces(), surface.cones)
    return max(1, int((sizes > NO_VOLUME * sizes.max()).sum()))


def _turned(surface: Surface, turned: Flags) -> Surface:
    if not turned.any():
        return surface
    return Surface(surface.points, np.where(turned[:, None], surface.faces[:, ::-1], surface.faces))


def _untangled(surface: Surface, remark: Remark) -> Surface:
    """Welding joins bodies that touch or coincide, at edges with four faces or more."""
    if surface.has_crowded_edges:
        # Files list body after body.
        surface = surface.apart(np.append(0, np.cumsum(surface.closes())[:-1]))
    if not surface.has_crowded_edges:
        return surface
    first = surface.faces.argmin(axis=1)[:, None]
    alike = np.take_along_axis(surface.faces, (first + np.arange(3)) % 3, axis=1)
    once = surface.only(np.sort(np.unique(alike, axis=0, return_index=True)[1]))
    # Two bodies that share only some faces need them both.
    if (repeats := len(surface.faces) - len(once.faces)) and (once.closes()[-1] or not surface.closes()[-1]):
        remark(f"{repeats:,} of its triangles {'is' if repeats == 1 else 'are'} in it twice, and taken once")
        return once
    return surface


def _without_strays(surface: Surface, remark: Remark) -> Surface:
    """Loose triangles beside the part would widen its box."""
    piece = surface.pieces()
    if not piece.any():
        return surface
    areas, volumes = np.bincount(piece, surface.areas), abs(np.bincount(piece, surface.cones))
    is_open = np.bincount(piece, surface.at_an_opening) > 0
    slight = (areas <= STRAY_AREA * areas.sum()) & (is_open | (volumes < NO_VOLUME * volumes.max()))
    if not slight.any() or areas[slight].sum() > STRAY_AREA * areas.sum():
        return surface
    low, high = surface.boxes(piece)
    first, last = low[~slight].min(axis=0), high[~slight].max(axis=0)
    size = (last - first).max()
    if is_open[~slight].any():
        outside = np.maximum(first - high, low - last).max(axis=1) > STRAY_DISTANCE * size
    else:
        outside = np.maximum(first - low, high - last).max(axis=1) > 1e-3 * size
    if count := int((stray := (slight & outside)[piece]).sum()):
        at = ", ".join(f"{value:.4g}" for value in surface.centres[stray][0])
        what = "a stray triangle is" if count == 1 else f"{count:,} stray triangles are"
        remark(f"{what} left out, beside the part at ({at})")
        return surface.only(~stray)
    return surface


def _owners(surface: Surface, shell: Indices, volumes: Floats, closed: Flags) -> Indices:
    """For each cavity, the smallest shell around it. Any other shell is its own, and if it looks inwards, is turned."""
    owner, (low, high) = np.arange(len(volumes)), surface.boxes(shell)
    outward, members, searched = np.flatnonzero(volumes > 0), _members(shell), 0
    outward = outward[np.argsort(volumes[outward])]
    leaky = outward[~closed[outward]]
    first, last = low[outward].min(axis=0, initial=np.inf), high[outward].max(axis=0, initial=-np.inf)
    # Where the outside has holes, nothing better is known than its box.
    outside = np.bincount(shell, ((surface.centres < first) | (surface.centres > last)).any(axis=1))
    if len(leaky):
        owner[(volumes < 0) & (outside <= 0.5 * np.bincount(shell))] = leaky[-1]
    outward = outward[closed[outward]]
    for inner in np.flatnonzero((volumes < 0) & closed).tolist() if len(outward) else ():
        around = (low[outward] <= low[inner]).all(axis=1) & (high[outward] >= high[inner]).all(axis=1)
        for outer in outward[around & (volumes[outward] > -volumes[inner] * (1 + LEAST_OVERLAP))].tolist():
            searched += 3 * len(members[outer])
            samples = surface.centres[members[inner][:: 1 + len(members[inner]) // 3]]
            if searched > MOST_SEARCHED or any(map(surface.only(members[outer]).surrounds, samples)):
                owner[inner] = outer
                break
    return owner


def _members(groups: Indices) -> list[Indices]:
    return np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])


def _merged(surface: Surface, body: Indices, remark: Remark) -> Surface:
    """`body` has a number for each closed body with its cavities, and -1 for faces of none."""
    members = [own for own in _members(body + 1)[1:] if len(own)]
    if not 1 < len(members) <= MOST_MERGED:
        return surface
    low, high = (
        np.array([end(surface.points[surface.faces[own]], axis=(0, 1)) for own in members]) for end in (np.min, np.max)
    )
    slack = 1e-6 * np.ptp(surface.points, axis=0).max()
    meet = np.all([np.less.outer(low[:, axis], high[:, axis] - slack) for axis in range(3)], axis=0)
    meet &= meet.T & ~np.eye(len(members), dtype=bool)
    made = ((at, booleans.as_manifold(surface.only(members[at]))) for at in np.flatnonzero(meet.any(axis=1)).tolist())
    solids = {at: own for at, own in made if own is not None}
    whole, volumes = booleans.union(list(solids.values())), {at: own.volume() for at, own in solids.items()}
    if whole.is_empty() or whole.volume() >= (1 - LEAST_OVERLAP) * sum(volumes.values()):
        return surface
    twice, hidden = set[int](), set[int]()
    for inner in list(solids)[:50]:
        around = (low <= low[inner] + slack).all(axis=1) & (high >= high[inner] - slack).all(axis=1) & meet[inner]
        for outer in [at for at in np.flatnonzero(around).tolist() if at in solids and at not in twice][:3]:
            if (solids[inner] - solids[outer]).volume() <= LEAST_OVERLAP * volumes[inner]:
                (twice if volumes[outer] <= (1 + LEAST_OVERLAP) * volumes[inner] else hidden).add(inner)
    if twice:
        remark("the same body is in it twice, and is taken once")
    if hidden := hidden - twice:
        remark(
            f"a closed surface of {_cm3(sum(volumes[at] for at in hidden))} lies inside it, but faces outwards as a "
            "body does, so it is taken as solid, in the build file too; to make it a cavity, turn its faces inwards"
        )
    if whole.volume() < (1 - LEAST_OVERLAP) * sum(own for at, own in volumes.items() if at not in twice | hidden):
        sizes = f"{_cm3(whole.volume())}, not {_cm3(sum(volumes.values()))}"
        remark(f"bodies in it overlap, and are merged into their union of {sizes}")
    others = np.ones(len(body), bool)
    others[np.concatenate([members[at] for at in solids])] = False
    return joined([surface.only(others), booleans.as_surface(whole)])


def _cm3(volume: float) -> str:
    return f"{volume / 1000:,.4g} cm3" if volume < 1e7 else f"{volume / 1000:,.0f} cm3"
