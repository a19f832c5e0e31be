"""What may be priced and what is asked of a design, by name. Field names are the problem file's keys."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

OBJECTIVES = ("travel_time", "energy", "perceived_cost", "social_inequity", "spatial_inequity")


@dataclass(frozen=True)
class Charge:
    """One part of a scheme: a rule that gives one price or many."""

    kind: Literal["trip", "road", "group", "cordon", "area", "mode", "zones", "matrix"]
    name: str | None = None  # the element of a single price, or a prefix for many
    links: tuple[str, ...] = ()  # road (default all) and group
    nodes: tuple[str, ...] = ()  # cordon and area: the nodes inside
    modes: tuple[str, ...] = ()  # who pays; default all the priced modes
    classes: tuple[str, ...] = ()  # who pays; default all
    per: Literal["km", "passage", "trip"] | None = None
    by_class: bool = False  # a price of its own for each class
    bounds: tuple[float, float] | None = None
    matrix: tuple[tuple[str, str, float], ...] = ()  # (element, path id, what the path pays at a price of 1)


@dataclass(frozen=True)
class Pricing:
    """The `[pricing]` table of a problem file, with its `[[schemes.NAME]]`."""

    scheme: str = "road"  # built in, a key of `schemes`, or several joined by "+"
    schemes: Mapping[str, tuple[Charge, ...]] = field(default_factory=dict)
    priced_modes: tuple[str, ...] = ()  # default all
    bounds: tuple[float, float] = (0.0, 1.0)  # of prices per km
    flat_bounds: tuple[float, float] = (0.0, 10.0)  # of prices per passage or trip
    price_bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # by element
    revenue_neutral: bool = False
    neutral_revenue: float = 0.0  # the default max_revenue when revenue-neutral
    min_revenue: float | None = None
    max_revenue: float | None = None
    max_tolled: int | None = None
    pareto_improving: bool = False
    flow_limits: Mapping[str, float] = field(default_factory=dict)  # vehicles an hour, by link id
    objectives: tuple[str, ...] = OBJECTIVES
    limits: Mapping[str, float] = field(default_factory=dict)  # the worst relative change allowed, by objective
