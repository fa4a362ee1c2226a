"""Overlap removal, for a plate that almost fits: guided local search, the idea of sparrow (Gardeyn et al. 2025).

Each item that overlaps moves to where its weighted overlap is least. The weight of a pair grows while it overlaps,
which drives items out of local minima. If that leads nowhere, the best layout is taken up again with the new weights.
"""

import math

from nestsched.compiled.jit import Record, kernel
from nestsched.compiled.randomness import below, uniform
from nestsched.packing.outlines.bottom_left import set_item
from nestsched.packing.outlines.masks import mask_of
from nestsched.packing.outlines.overlaps import overlap
from nestsched.packing.outlines.records import COLUMNS, MAX_SEPARATED, NONE

# The best samples are kept in the first so many places; the next is the one being tried.
KEPT = 2
HEAVIEST = 1e12


@kernel
def pair_loss(nester: Record, mask: Record, x: int, y: int, other: Record) -> float:
    theirs = nester.masks[other.mask]
    return math.sqrt(float(overlap(nester, mask, theirs, other.x - x, other.y - y))) * mask.size * theirs.size


@kernel
def find_neighbours(nester: Record, index: int, x: int, y: int, right: int, top: int) -> int:
    found = 0
    for at in range(nester.count):
        other = nester.items[at]
        nester.near[found] = at
        found += (other.x < right) & (x < other.right) & (other.y < top) & (y < other.top) & (at != index)
    nester.effort += 3 + nester.count // 6
    return found


@kernel
def weigh(nester: Record, index: int, sample: Record, limit: float) -> None:
    """The sample is moved onto the plate first. Its loss is exact only below `limit`."""
    mask = nester.masks[sample.mask]
    sample.x = x = max(0, min(sample.x, COLUMNS - mask.width))
    sample.y = y = max(0, min(sample.y, nester.plates[nester.plate].rows - mask.height))
    loss = 0.0
    for slot in range(find_neighbours(nester, index, x, y, x + mask.width, y + mask.height)):
        other = nester.near[slot]
        loss += nester.weights[index * MAX_SEPARATED + other] * pair_loss(nester, mask, x, y, nester.items[other])
        if loss >= limit:
            break
    sample.loss = loss


@kernel
def turn_about_centre(nester: Record, sample: Record, shape: int, turn: int) -> None:
    index = mask_of(nester, shape, turn)
    if index != NONE:
        old, new = nester.masks[sample.mask], nester.masks[index]
        sample.x += int(old.centre_x - new.centre_x)
        sample.y += math.floor(old.centre_y - new.centre_y + uniform(nester))
        sample.mask, sample.turn = index, turn


@kernel
def descend(nester: Record, index: int, sample: Record, step: float, last_step: float) -> None:
    """A pattern search. Steps are in rows."""
    plate, trial, shape = nester.plates[nester.plate], nester.samples[KEPT], nester.items[index].shape
    turns, per_row = nester.shapes[shape].turn_count, plate.row / plate.column
    turns_finely, axis = nester.shapes[shape].is_free and turns > 1, below(nester, 4)
    while step > last_step and sample.loss > 0:
        has_gained = False
        for sign in (1, -1):
            nester.samples[KEPT] = sample
            if axis == 4:
                turn_about_centre(nester, trial, shape, (sample.turn + turns + sign) % turns)
            else:
                trial.x += sign * (1, 0, 1, -1)[axis] * max(1, int(step * per_row))
                trial.y += sign * (axis > 0) * max(1, int(step))
            weigh(nester, index, trial, sample.loss)
            if trial.loss < sample.loss:
                sample.mask, sample.turn, sample.x, sample.y, sample.loss = (
                    trial.mask,
                    trial.turn,
                    trial.x,
                    trial.y,
                    trial.loss,
                )
                has_gained = True
                break
        step *= 1.1 if has_gained else 0.65
        if not has_gained:
            axis = (axis + 1 + below(nester, 2)) % (4 + turns_finely)


@kernel
def keep_sample(nester: Record) -> None:
    samples = nester.samples
    if samples[KEPT].loss < samples[0].loss:
        samples[1] = samples[0]
        samples[0] = samples[KEPT]
    elif samples[KEPT].loss < samples[1].loss:
        samples[1] = samples[KEPT]


@kernel
def note_losses(nester: Record, index: int) -> None:
    item = nester.items[index]
    for other in range(nester.count):
        nester.losses[index * MAX_SEPARATED + other] = nester.losses[other * MAX_SEPARATED + index] = 0.0
    for other in nester.near[: find_neighbours(nester, index, item.x, item.y, item.right, item.top)]:
        loss = pair_loss(nester, nester.masks[item.mask], item.x, item.y, nester.items[other])
        nester.losses[index * MAX_SEPARATED + other] = nester.losses[other * MAX_SEPARATED + index] = loss
    nester.effort += nester.count // 3


@kernel
def relocate(nester: Record, index: int, far_samples: int) -> None:
    item, samples, plate = nester.items[index], nester.samples, nester.plates[nester.plate]
    trial, own, turns = samples[KEPT], samples[KEPT + 1], nester.shapes[item.shape].turn_count
    own.mask, own.turn, own.x, own.y = item.mask, item.turn, item.x, item.y
    weigh(nester, index, own, math.inf)
    samples[0].loss = samples[1].loss = math.inf
    width, height = item.right - item.x, item.top - item.y
    for number in range(far_samples + int(nester.tuning.near_samples)):
        trial.mask, trial.turn, trial.x, trial.y = item.mask, item.turn, item.x, item.y
        turn_about_centre(nester, trial, item.shape, below(nester, turns))
        if number < far_samples:
            mask = nester.masks[trial.mask]
            trial.x, trial.y = below(nester, COLUMNS - mask.width + 1), below(nester, plate.rows - mask.height + 1)
        else:
            trial.x += int((uniform(nester) - 0.5) * 0.6 * width)
            trial.y += int((uniform(nester) - 0.5) * 0.6 * height)
        weigh(nester, index, trial, samples[1].loss)
        keep_sample(nester)
        if samples[0].loss == 0:
            break
    size, best = min(height, width * plate.column / plate.row), own
    descend(nester, index, own, max(1.5, 0.08 * size), max(0.7, 0.02 * size))
    for sample in samples[:KEPT]:
        if best.loss > 0 and sample.loss < math.inf:
            descend(nester, index, sample, 0.25 * size, max(0.7, 0.03 * size))
            if sample.loss < best.loss:
                best = sample
    descend(nester, index, best, max(1.5, 0.02 * size), 0.06)
    set_item(nester, item, best.mask, best.turn, best.x, best.y)
    note_losses(nester, index)


@kernel
def overlaps_any(nester: Record, index: int) -> bool:
    total = 0.0
    for other in range(nester.count):
        total += nester.losses[index * MAX_SEPARATED + other]
    return total > 0


@kernel
def reweigh(nester: Record) -> float:
    """Returns the plain loss of the layout."""
    total, worst, own = 0.0, 1e-30, nester.tuning
    for index in range(nester.first, nester.count):
        for loss in nester.losses[index * MAX_SEPARATED : index * MAX_SEPARATED + index]:
            total, worst = total + loss, max(worst, loss)
    for index in range(nester.first, nester.count):
        for other in range(index):
            loss, weight = nester.losses[index * MAX_SEPARATED + other], nester.weights[index * MAX_SEPARATED + other]
            if loss > 0 or weight > 1:
                factor = own.least_growth + own.growth * loss / worst if loss > 0 else own.decay
                weight = max(1.0, min(HEAVIEST, weight * factor))
                nester.weights[index * MAX_SEPARATED + other] = nester.weights[other * MAX_SEPARATED + index] = weight
    nester.effort += nester.count * nester.count // 4
    return total


@kernel
def forget_weights(nester: Record) -> None:
    for index in range(nester.count):
        for other in range(nester.count):
            nester.weights[index * MAX_SEPARATED + other] = 1.0
    nester.effort += nester.count * nester.count // 16
    nester.least_loss = math.inf


@kernel
def drop_in(nester: Record) -> bool:
    """Put the items that have no place where they overlap least. False if one fits the plate at no angle."""
    for item in nester.items[nester.first : nester.count]:
        if item.mask == NONE:
            item.x = item.right = NONE
    for index in range(nester.first, nester.count):
        item = nester.items[index]
        for turn in range(nester.shapes[item.shape].turn_count if item.mask == NONE else 0):
            mask = mask_of(nester, item.shape, turn)
            if mask != NONE:
                set_item(nester, item, mask, turn, 0, 0)
                relocate(nester, index, 8 * int(nester.tuning.far_samples))
                break
        if item.mask == NONE:
            return False
    return True


@kernel
def note_all_losses(nester: Record) -> None:
    for index in range(nester.first, nester.count):
        note_losses(nester, index)


@kernel
def keep_or_go_back(nester: Record, loss: float) -> None:
    nester.idle_rounds += 1
    if loss < nester.least_loss:
        nester.least_loss, nester.idle_rounds = loss, 0
        for index in range(nester.count):
            nester.least[index] = nester.items[index]
    elif nester.idle_rounds >= nester.tuning.patience:
        nester.idle_rounds = 0
        # Only the places: a later request may list the same shapes for other copies.
        for index in range(nester.first, nester.count):
            was = nester.least[index]
            set_item(nester, nester.items[index], was.mask, was.turn, was.x, was.y)
        note_all_losses(nester)


@kernel
def separate(nester: Record, until: int) -> bool:
    """Go on until no items overlap, or the effort has reached `until`."""
    note_all_losses(nester)
    loss = reweigh(nester)
    while loss > 0 and nester.effort < until:
        keep_or_go_back(nester, loss)
        waiting = 0
        for index in range(nester.first, nester.count):
            if overlaps_any(nester, index):
                at = below(nester, waiting + 1)
                nester.queue[waiting] = nester.queue[at]
                nester.queue[at] = index
                waiting += 1
        for index in nester.queue[:waiting]:
            if overlaps_any(nester, index):
                relocate(nester, index, int(nester.tuning.far_samples))
        loss = reweigh(nester)
    return loss == 0
