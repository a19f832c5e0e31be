"""Small problems made for the tests."""

import numpy as np
import pandas as pd

import mopricing
from mopricing.pricing.objectives import BUILT_IN

CONVENTIONS = ("standard", "paper-text", "paper-tables")
ONE_CLASS = {
    "units": {"length": "km", "time": "h"},
    "classes": {"all": {"share": 1.0, "value_of_time": 1.0}},
    "modes": {"car": {}},
}


def linear_problem(links, demand, dispersion, paths=None, **pricing):
    """`links` are (id, from, to, a, b) with time a + b flow, in hours worth 1 each."""
    rows = [(name, tail, head, 1.0, a, 1.0, b / a, 1.0) for name, tail, head, a, b in links]
    columns = ["id", "from", "to", "length", "free_flow_time", "capacity", "alpha", "beta"]
    settings = {
        **ONE_CLASS,
        "behaviour": {"path_dispersion": dispersion, "commonality": "none"},
        "pricing": {"objectives": ["travel_time"], **pricing},
    }
    listed = paths and pd.DataFrame({"id": range(1, len(paths) + 1), "mode": "car", "links": paths})
    trips = pd.DataFrame(demand, columns=["origin", "destination", "trips"])
    return mopricing.build_problem(pd.DataFrame(rows, columns=columns), trips, paths=listed, settings=settings)


def random_problem(seed, convention="standard", **pricing):
    """A 3 × 3 grid with three modes and three classes, and every ingredient of the model drawn at random."""
    rng = np.random.default_rng(seed)
    ends = [(i, j) for i in range(9) for j in range(9) if abs(i // 3 - j // 3) + abs(i % 3 - j % 3) == 1]
    count, draw = len(ends), rng.uniform
    links = pd.DataFrame(ends, columns=["from", "to"]).assign(
        length=draw(0.5, 3, count),
        speed=draw(30, 150, count),
        capacity=draw(500, 1500, count),
        alpha=draw(0, 1.5, count),
        beta=rng.choice([1, 2.5, 4, 5], count),
        toll=draw(0, 0.3, count),
        modes=rng.choice(["", "car van"], count, p=[0.8, 0.2]),
    )
    links["speed:bike"], links["energy:bike"] = rng.choice([np.nan, 22.0], count), rng.choice([0.0, 1.0], count)
    pairs = [(8, 0), (0, 8), (2, 6), (0, 5), (7, 1)]
    demand = pd.DataFrame(
        [(o, d, user, draw(100, 500)) for o, d in pairs for user in "abc"],
        columns=["origin", "destination", "class", "trips"],
    )
    behaviour = {"commonality_weight": draw(0.2, 1), "commonality_exponent": rng.choice([1.0, 1.7]), "tolerance": 1e-11}
    settings = {
        "convention": convention,
        "units": {"length": "km"},
        "behaviour": behaviour | ({"path_dispersion": draw(0.3, 1)} if convention == "standard" else {}),
        "paths": {"per_od": 3, "detour": 2.0},
        "classes": {
            "a": {"value_of_time": draw(3, 6)},
            "b": {"value_of_time": draw(8, 12), "vehicles": {"car": "electric"}},
            "c": {"value_of_time": draw(15, 25), "occupancy": {"car": 1.6}},
        },
        "modes": {
            "car": {"vehicle": "petrol", "occupancy": 1.2},
            "van": {"vehicle": "van", "occupancy": 4.0, "fare": 1.0, "fare_per_km": 0.1, "wait_hours": 0.05},
            "bike": {
                "congested": False,
                "speed": 15.0,
                "time_coefficient": 2.0,
                "vehicle": "electric",
                "constant": 0.7,
            },
        },
        "vehicles": {
            "petrol": {"consumption": [0.136, -1.42e-3, 7.04e-6], "kwh_per_unit": 8.9, "unit_price": 1.6},
            "electric": {"consumption": [0.1, 0.0, 1e-5], "unit_price": 0.25},
            "van": {"consumption": [0.2, -1e-3, 6e-6], "kwh_per_unit": 9.8, "unit_price": 0.4, "pce": 2.0},
        },
        "pricing": {"scheme": "trip", "objectives": list(BUILT_IN), **pricing},
    }
    generated = mopricing.build_problem(links, demand, settings=settings).scenario
    paths, names = generated.paths, generated.network.link_ids
    listed = pd.DataFrame(
        {
            "id": paths.ids,
            "mode": [generated.modes[m].name for m in paths.mode],
            "links": [" ".join(names[a] for a in paths.links_of(k)) for k in range(len(paths))],
            "extra_cost": draw(0, 0.5, len(paths)),
        }
    )
    return mopricing.build_problem(links, demand, paths=listed.sample(frac=1, random_state=seed), settings=settings)
