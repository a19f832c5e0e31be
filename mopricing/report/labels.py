"""The words for objectives and indicators, the same in every table, figure and page."""

from mopricing.pricing.objectives import BUILT_IN

# Keys of `Design.totals`: words, and a unit in which {money} stands for the currency. A unit of "%" marks a share.
INDICATORS = {
    "travel_time": ("Total travel time", "passenger-hours"),
    "mean_travel_time": ("Mean travel time", "min"),
    "energy": ("Energy", "kWh"),
    "road_traffic": ("Road traffic", "passenger-km"),
    "other_traffic": ("Traffic of other modes", "passenger-km"),
    "other_share": ("Share of other modes", "%"),
    "mean_flow_capacity": ("Mean flow/capacity", ""),
    "tolls_paid": ("Tolls paid", "{money}"),
    "incentives_paid": ("Incentives paid", "{money}"),
    "highway_revenue": ("Revenue of existing tolls", "{money}"),
    "fare_revenue": ("Revenue of fares", "{money}"),
    "generalised_cost": ("Generalised cost", "{money}"),
    "consumer_surplus": ("Change of consumer surplus", "{money}"),
    "welfare": ("Change of welfare", "{money}"),
    "gini": ("Gini coefficient of unit cost", ""),
}


def objective_label(name: str) -> str:
    """A user's own objective keeps its name."""
    return BUILT_IN[name].label if name in BUILT_IN else name
