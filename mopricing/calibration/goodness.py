"""How well flows fit traffic counts."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

from mopricing.model import Array, Scenario
from mopricing.model.arithmetic import ratio
from mopricing.model.scenario import Counts
from mopricing.pricing.problem import PricingProblem

GOOD_GEH, GOOD_SHARE = 5.0, 0.85  # UK TAG M3.1 asks for a GEH below this on more than that share of the counts


def geh(flow: Array, count: Array) -> Array:
    """Of hourly flows. It is 0 where both are, and NaN where there is no count."""
    return np.where(np.isnan(count), np.nan, np.sqrt(ratio(2 * (flow - count) ** 2, flow + count)))


def fit_rows(problem: PricingProblem, counts: Counts) -> pd.DataFrame:
    """The reference's `flow`, `geh` and `model_time` in minutes, for each of the counts."""
    flow, time = problem.model.reference.flow[0, counts.at], problem.today.detail.link_time.ravel()[counts.at]
    return pd.DataFrame({"flow": flow, "geh": geh(flow, counts.count), "model_time": 60 * time})


def fit_summary(problem: PricingProblem, counts: Counts) -> dict[str, dict[str, float | None]]:
    """For the `fitted` counts and those `held_out`; for `all`, if none is held out."""
    rows, found = fit_rows(problem, counts), {}
    sets = {"fitted": ~counts.held_out, "held_out": counts.held_out} if counts.held_out.any() else {"all": True}
    for name, own in sets.items():
        known, late = own & ~np.isnan(counts.count), (rows["model_time"] - 60 * counts.time)[own & (counts.time > 0)]
        error, mean = (rows["flow"] - counts.count)[known], pd.Series(counts.count[known]).mean()
        rmse = (error**2).mean() ** 0.5
        values = {
            "counts": known.sum(),
            "rmse": rmse,
            "relative_rmse": rmse / (mean or np.nan),
            "bias": error.mean() / (mean or np.nan),
        }
        values |= {"geh_under_5": (rows["geh"][known] < GOOD_GEH).mean(), "time_rmse": (late**2).mean() ** 0.5}
        found[name] = {key: np.asarray(value).item() if np.isfinite(value) else None for key, value in values.items()}
    return found


def impossible(scenario: Scenario, counts: Counts) -> list[str]:
    """For each count, why no trips could meet it; or nothing.

    The flows nearest to all the counts are sought that lose no car at a junction. Where counts disagree, as two on one
    street may, one of them takes the blame.
    """
    network, demand = scenario.network, scenario.demand
    links, periods = len(network.link_ids), len(demand.periods)
    road, background = network.allowed[scenario.congested].any(axis=0), scenario.in_periods("background_flow").ravel()
    known = np.flatnonzero(~np.isnan(counts.count))
    at, count, nodes = counts.at[known], counts.count[known], np.arange(len(network.node_ids))
    ends = sparse.csr_array(
        (np.repeat([1.0, -1.0], links), (np.append(network.head, network.tail), np.tile(np.arange(links), 2))),
        (len(nodes), links),
    )
    balance = sparse.block_diag([ends[np.setdiff1d(nodes, [demand.origin, demand.destination])]] * periods)
    picked, slack = sparse.eye_array(periods * links, format="csr")[at], sparse.eye_array(len(at))
    cost = np.concatenate([np.zeros(periods * links), *[1 / np.sqrt(count + 10)] * 2])
    most = np.concatenate([np.tile(np.where(road, np.inf, 0.0), periods), np.full(2 * len(at), np.inf)])
    found = linprog(
        cost,
        A_eq=sparse.block_array([[balance, None, None], [picked, slack, -slack]]),
        b_eq=np.append(np.zeros(balance.shape[0]), count - background[at]),
        bounds=np.column_stack([np.zeros(len(most)), most]),
    )
    nearest = found.x[at] + background[at] if found.success else count
    paths = scenario.paths
    used = np.isin(at % links, paths.links[np.repeat(scenario.congested[paths.mode], np.diff(paths.start))])
    why = np.full(len(counts.at), "", object)
    why[known[geh(nearest, count) >= GOOD_GEH]] = "it disagrees with the counts around it"
    apart = geh(background[at], count) >= GOOD_GEH
    why[known[apart & (count < background[at])]] = "it is below the background flow"
    why[known[apart & (count > background[at]) & ~used]] = "no listed route uses the link"
    return list(why)
