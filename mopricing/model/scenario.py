"""Network, demand and paths. Shapes use N nodes, A links, M modes, Q classes, W OD pairs and K paths."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mopricing.model.behaviour import Behaviour, Mode, UserClass, Vehicle

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Network:
    """Directed links with time = free_flow_time (1 + alpha (flow / capacity)^beta)."""

    node_ids: tuple[str, ...]
    through: Array  # (N,) False for centroids, which only start or end a path
    zones: tuple[str, ...]  # (N,) the district of each node; its own id where none is given
    coordinates: Array  # (N, 2) NaN where unknown
    link_ids: tuple[str, ...]
    tail: Array  # (A,) node indices
    head: Array
    length: Array  # (A,) km
    free_flow_time: Array  # (A,) hours; 0 on links that only modes with their own speed use
    capacity: Array  # (A,) cars an hour; inf on links that never congest
    alpha: Array
    beta: Array
    toll: Array  # (A,) the existing toll for one passage
    allowed: Array  # (M, A) bool
    speed: Array  # (M, A) km/h of a mode that is not congested; NaN where the mode's own holds
    energy_factor: Array  # (M, A) multiplies the mode's consumption; 0 where it walks
    link_names: tuple[str, ...] = ()  # (A,) street names, blank where unknown; or none at all
    geometry: tuple[Array, ...] = ()  # (A,) the (n, 2) points from tail to head, with n = 0 where unknown; or none
    crs: str = ""  # of `coordinates` and `geometry`, such as EPSG:4326; blank where unknown


@dataclass(frozen=True, eq=False)
class Demand:
    """Passengers an hour between distinct nodes. Every pair has some trips."""

    origin: Array  # (W,) node indices
    destination: Array
    trips: Array  # (Q, W)
    calibrate_to: str | None = None  # a mode: `trips` are its reference flows, and total demand is solved for


@dataclass(frozen=True, eq=False)
class Paths:
    """Path k runs over `links[start[k]:start[k + 1]]`. Paths may come in any order."""

    ids: tuple[str, ...]
    od: Array  # (K,) indices into the demand
    mode: Array  # (K,)
    start: Array  # (K + 1,)
    links: Array  # int32
    extra_cost: Array  # (K,) money that is no sum over links, such as a privacy cost

    def __len__(self) -> int:
        return len(self.ids)

    @classmethod
    def empty(cls) -> Self:
        none = np.zeros(0, np.int64)
        return cls((), none, none, np.zeros(1, np.int64), none.astype(np.int32), np.zeros(0))

    def links_of(self, k: int) -> Array:
        return self.links[self.start[k] : self.start[k + 1]]

    def total(self, by_link: Array) -> Array:
        """The sum of a link value along each path."""
        return np.add.reduceat(by_link[self.links], self.start[:-1]) if len(self) else np.zeros(0)

    def select(self, rows: Array) -> Self:
        """The paths with these indices, in their order."""
        sizes = np.diff(self.start)[rows]
        start = np.concatenate([[0], np.cumsum(sizes)])
        entries = np.repeat(self.start[rows] - start[:-1], sizes) + np.arange(start[-1])
        ids = tuple(self.ids[k] for k in rows.tolist())
        return type(self)(ids, self.od[rows], self.mode[rows], start, self.links[entries], self.extra_cost[rows])

    def join(self, more: Self) -> Self:
        return type(self)(
            self.ids + more.ids,
            np.concatenate([self.od, more.od]),
            np.concatenate([self.mode, more.mode]),
            np.concatenate([self.start, self.start[-1] + more.start[1:]]),
            np.concatenate([self.links, more.links]),
            np.concatenate([self.extra_cost, more.extra_cost]),
        )


@dataclass(frozen=True)
class PathSearch:
    """How paths are generated for the modes that have none listed."""

    per_od: int = 5
    detour: float = 0.5  # a path may cost this share more than the cheapest


@dataclass(frozen=True, eq=False)
class Scenario:
    """All that decides the equilibrium, but for prices."""

    name: str
    network: Network
    demand: Demand
    paths: Paths
    modes: tuple[Mode, ...]
    classes: tuple[UserClass, ...]
    vehicles: Mapping[str, Vehicle]
    behaviour: Behaviour
    path_search: PathSearch = field(default_factory=PathSearch)
    description: str = ""
    currency: str = "€"
    convention: str = "standard"  # the preset that `behaviour` began from; a label, which no formula reads

    def vehicle(self, user: UserClass, mode: Mode) -> Vehicle:
        name = user.vehicles.get(mode.name, mode.vehicle)
        return Vehicle() if name is None else self.vehicles[name]

    def od_label(self, od: int) -> str:
        nodes = self.network.node_ids
        return f"{nodes[self.demand.origin[od]]}>{nodes[self.demand.destination[od]]}"
