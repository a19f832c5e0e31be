"""A scenario with one of its assumptions changed."""

from dataclasses import replace

from mopricing.model.scenario import Array, Scenario


def with_dispersion(scenario: Scenario, factor: float) -> Scenario:
    """Of route choice alone."""
    behaviour = scenario.behaviour
    others = {"mode_dispersion": behaviour.outer_scale, "period_dispersion": behaviour.period_dispersion}
    return replace(scenario, behaviour=replace(behaviour.dispersed(factor), **others))  # type: ignore[arg-type]


def with_elasticity(scenario: Scenario, factor: float) -> Scenario:
    return replace(scenario, demand=replace(scenario.demand, elasticity=factor * scenario.demand.elasticity))


def with_trips(scenario: Scenario, factor: float | Array) -> Scenario:
    return replace(scenario, demand=replace(scenario.demand, hourly=scenario.demand.hourly * factor))


def with_values_of_time(scenario: Scenario, factors: list[float] | Array) -> Scenario:
    """A factor for each class."""
    classes = tuple(
        replace(user, value_of_time=user.value_of_time * by, value_of_waiting=user.value_of_waiting * by)
        for user, by in zip(scenario.classes, factors, strict=True)
    )
    return replace(scenario, classes=classes)


def halved_and_doubled(scenario: Scenario) -> dict[tuple[str, str], Scenario]:
    """By the assumption and the variant's name."""
    changes = {"dispersion": with_dispersion} | ({"elasticity": with_elasticity} if scenario.demand.elastic else {})
    ways = {"Half": 0.5, "Twice": 2.0}
    return {(n, f"{way} the {n}"): change(scenario, by) for n, change in changes.items() for way, by in ways.items()}


def plausible(scenario: Scenario) -> list[Scenario]:
    """Those that a robust design is sought over: the above, 10% on the trips, and 20% on the values of time."""
    return [
        *halved_and_doubled(scenario).values(),
        *(with_trips(scenario, by) for by in (1 / 1.1, 1.1)),
        *(with_values_of_time(scenario, [by] * len(scenario.classes)) for by in (1 / 1.2, 1.2)),
    ]
