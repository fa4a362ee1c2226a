"""Most tiny cases need a tenth of the search that the hardest one needs."""


def searched_until(is_enough, job, *given, iterations, **settings):
    """The result of a job on one core, with the first of these `iterations` that is enough, or with the last."""
    for budget in iterations:
        if is_enough(found := job(*given, iterations=budget, workers=1, **settings)):
            break
    return found


def reaches(objective, value):
    return lambda found: found.schedule.value(objective) <= value + 1e-6
