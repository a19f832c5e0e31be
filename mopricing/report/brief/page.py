"""The brief's text. Every sentence is worked out from the run."""

from functools import cached_property

import numpy as np

from mopricing.calibration.goodness import fit_summary
from mopricing.files.faults import counted
from mopricing.model import Array
from mopricing.pricing.design import Design
from mopricing.pricing.effects import EffectsModel, price_notes
from mopricing.pricing.indicators import indicator_labels
from mopricing.pricing.unlisted import unlisted_routes
from mopricing.report import findings
from mopricing.report.brief.maps import maps
from mopricing.report.cautions import problem_warnings, thin_paths
from mopricing.report.document import document
from mopricing.report.geometry import Plane
from mopricing.report.labels import hours_modelled, over_the_hours, region_words
from mopricing.report.tables import Block, Cell, Number, Table, as_html, as_markup, listed, rounded
from mopricing.report.trust import check_blocks, holds_words
from mopricing.schemes.charges import charged_areas, charges_of
from mopricing.schemes.payers import chosen
from mopricing.schemes.settings import Charge
from mopricing.search.front import Front
from mopricing.uncertainty.checks import Check, entering
from mopricing.version import __version__

MOST_PRICES, MOST_NAMES = 6, 6
_WHERE = {
    "trip": "Each route between two places has a price of its own",
    "road": "Each road link has a price of its own",
    "group": "One price holds on a group of {links:,} links",
    "cordon": "The charge is paid on every entry into the area outlined on the map",
    "area": "The charge is paid once by each trip that touches the area outlined on the map",
    "mode": "The charge is paid everywhere",
    "zones": "Each pair of zones has a price of its own",
    "matrix": "The prices fall on routes as the scheme's table says",
}


def _some(names: tuple[str, ...]) -> str:
    more = len(names) - MOST_NAMES
    return listed([*names[:MOST_NAMES], *[f"{more:,} more"] * (more > 0)])


def _moved(now: float, then: float) -> str:
    change = then / now - 1 if now else 0.0
    return "hardly changes" if abs(change) < 5e-4 else f"{'falls' if change < 0 else 'rises'} by {abs(change):.1%}"


class Brief:
    def __init__(self, front: Front, design: Design, check: Check | None) -> None:
        self.check = check
        self.front, self.design, self.problem = front, design, design.problem
        self.scenario, self.prices, self.today = (
            self.problem.scenario,
            design.prices.to_numpy(),
            self.problem.describe(),
        )
        self.model, self.plane = EffectsModel(self.problem), Plane(self.scenario.network)
        self.revenue_by_price = self.model.effects(self.prices[None]).revenue_by_price[0]
        self.areas = charged_areas(self.scenario, self.problem.pricing)

    @cached_property
    def link_prices(self) -> Array:
        """(P, A)"""
        return self.model.link_prices(self.prices[None]).reshape(len(self.scenario.demand.periods), -1)

    @cached_property
    def warnings(self) -> list[str]:
        found = [f"this design is not feasible: {words}." for words in self.design.violations.values()]
        found += thin_paths(unlisted_routes(self.problem, self.prices).share, remedy=False)
        return [f"Warning: {words}" for words in (*found, *problem_warnings(self.problem))]

    def summary(self) -> list[Block]:
        design, now, then = self.design, self.today.totals, self.design.totals
        best = (
            design.id is not None
            and self.problem.today is self.front.problem.today
            and design.id == next(iter(self.front.shortlist))
        )
        if not self.prices.any():
            return [findings.verdict(design, best)]
        emitted = "co2" if now["co2"] else "energy"
        effects = [
            f"Traffic {_moved(now['car_km'], then['car_km'])}",
            f"the time of the mean trip {_moved(now['mean_travel_time'], then['mean_travel_time'])}",
            *[f"{'CO2' if now['co2'] else 'energy use'} {_moved(now[emitted], then[emitted])}"] * bool(now[emitted]),
        ]
        words = [f"{listed(effects)}."]
        if abs(lost := then["trips_lost"] / now["passengers"]) >= 5e-4:
            words.append(
                f"{lost:.1%} of today's trips are no longer made." if lost > 0 else f"Trips rise by {-lost:.1%}."
            )
        yearly = (
            f"{rounded(abs(design.net_revenue) * self.problem.model.appraisal['days'])} {self.scenario.currency} a year"
        )
        words.append(f"The scheme {'raises' if design.net_revenue >= 0 else 'pays out'} {yearly}.")
        before, after = (
            np.average(design.classes[k], weights=design.classes["trips"]) for k in ("losers", "losers_after_rebate")
        )
        words.append(
            f"{before:.0%} of trips are worse off"
            + f", or {after:.0%} if what collection leaves is handed back {findings.rebate_rule(self.problem)}"
            * (then["rebate"] > 0)
            + ", which abolishes fares, with the rest in equal sums" * (then["fare_cut"] == 1)
            + "."
        )
        return [findings.verdict(design, best), " ".join(words), holds_words(self.check) if self.check else ""]

    def _rule(self, charge: Charge) -> str:
        pricing, scenario = self.problem.pricing, self.scenario
        words = [_WHERE[charge.kind].format(links=len(charge.links))]
        modes = [mode.name for mode in scenario.modes]
        paying = chosen(pricing.priced_modes, modes, "", "") & chosen(charge.modes, modes, "", "")
        who = [f"trips by {listed(np.array(modes)[paying])}"] + [
            f"of class {_some(charge.classes)}" for _ in charge.classes[:1]
        ]
        words.append(" ".join(["It falls on", *who, *(f"in {_some(charge.periods)}" for _ in charge.periods[:1])]))
        words += ["Other vehicles pay a car's price times their road space"] * charge.by_pce
        for each in (*pricing.discounts, *charge.discounts):
            whose = [
                f"{word} {_some(names)}" for word, names in (("of class", each.classes), ("from", each.zones)) if names
            ]
            words.append(
                " ".join(["Trips", *whose, "are exempt" if each.share == 1 else f"get {100 * each.share:g}% off"])
            )
        return ". ".join(words) + "."

    def prices_table(self, most: int | None = MOST_PRICES) -> Table:
        """Those in use, from the one that moves most money."""
        problem, network, days = self.problem, self.scenario.network, self.problem.model.appraisal["days"]
        used = np.flatnonzero(self.prices)
        shown = used[np.argsort(-np.abs(self.revenue_by_price[used]), kind="stable")][:most]
        points, streets, notes = problem.scheme.points.tocsc(), findings.link_names(network), price_notes(problem)

        def name(j: int) -> str:
            links, (own, *rest) = (
                points.indices[points.indptr[j] : points.indptr[j + 1]],
                problem.elements[j].split("@"),
            )
            on_one = len(links) == 1 and own.endswith(network.link_ids[links[0]])
            return ", ".join([f"Link {streets[links[0]]}" if on_one else f"{own} {notes[j]}".strip(), *rest])

        rows: list[list[Cell]] = [
            [
                name(j),
                findings.price_unit(problem, j),
                findings.price_number(self.prices[j]),
                Number(self.revenue_by_price[j] * days, ",.0f"),
            ]
            for j in shown
        ]
        note = f"These move the most money, of {len(used):,} prices in use. The workbook lists all." * (
            len(used) > len(shown)
        )
        return Table(["On", "Unit", "Price", f"Raises ({self.scenario.currency} a year)"], rows, note, left=2)

    def charge(self) -> list[Block]:
        if not self.prices.any():
            return ["This is the scheme that was tried. " + " ".join(self._rules())]
        totals, words = self.design.totals, self._rules()
        if totals["toll_points"]:
            free = not self.problem.model.appraisal.point_costs.any()
            cost = ", which have no cost of their own in the appraisal" * free
            words.append(f"It needs toll points on {counted(int(totals['toll_points']), 'link')}{cost}.")
        if totals["toll_per_payer"]:
            share = totals["tolls_paid"] / totals["toll_per_payer"] / totals["passengers"]
            words.append(
                f"{share:.0%} of trips pay, on average "
                f"{findings.price_number(totals['toll_per_payer'])} {self.scenario.currency} for each traveller."
            )
        return [" ".join(words), self.prices_table()]

    def _rules(self) -> list[str]:
        return list(dict.fromkeys(self._rule(charge) for _, _, charge in charges_of(self.problem.pricing)))

    def before_and_after(self) -> Table:
        both, scenario = (self.today, self.design), self.scenario
        values = {"Trips": [each.totals["passengers"] for each in both]}
        for key, word, count in (("modes", "by", len(scenario.modes)), ("periods", "in", len(scenario.demand.periods))):
            for i, name in enumerate(getattr(self.today, key)["id"] if count > 1 else ()):
                values[f"Trips {word} {name}"] = [getattr(each, key)["passengers"][i] for each in both]
        if self.areas:
            values["Cars entering the charged area"] = [
                entering(scenario, np.any(self.areas, axis=0), each.links["flow"].to_numpy()) for each in both
            ]
        labels = {"car_km": "Car-km", "mean_travel_time": "Minutes a trip", "travel_time": "Hours of travel"}
        values |= {label: [each.totals[name] for each in both] for name, label in labels.items()}
        for name, (label, unit) in indicator_labels(scenario).items():
            if unit == "kg":
                scale, unit = (1e-3, "tonnes") if self.today.totals[name] >= 1000 else (1.0, unit)
                values[f"{label} ({unit})"] = [scale * each.totals[name] for each in both]
            elif name in ("highway_revenue", "fare_revenue"):
                values[f"{label} ({unit})"] = [each.totals[name] for each in both]
        values[f"Revenue of the charges ({scenario.currency})"] = [each.net_revenue for each in both]
        rows: list[list[Cell]] = [
            [label, Number(now), Number(then), Number(then / now - 1 if now else np.nan, "+.1%")]
            for label, (now, then) in values.items()
            if now or then
        ]
        return Table([f"In {hours_modelled(scenario)}", "Today", "With the design", "Change"], rows)

    def assumptions(self) -> list[Block]:
        scenario, demand, appraisal, money = (
            self.scenario,
            self.scenario.demand,
            self.problem.model.appraisal,
            self.scenario.currency,
        )
        periods = listed(f"{each.name}, {each.hours:g} h" for each in demand.periods) if demand.period_names else ""
        words = [
            f"The model has {len(scenario.network.link_ids):,} links and "
            f"{demand.trips.sum():,.0f} trips {over_the_hours(scenario)}" + f" ({periods})" * bool(periods) + ".",
            f"A year is {appraisal['days']:g} such days; other hours are neither charged nor counted.",
        ]
        elasticity = np.average(demand.elasticity, weights=demand.by_period)
        words.append(
            f"Trips respond to their cost with a mean elasticity of {elasticity:.2g}."
            if demand.elastic
            else "Nobody gives up a trip, whatever it costs."
        )
        classes = (
            f"{user.value_of_time:,g} {money} for class {user.name}"
            + ("" if user.freight else f" ({'assumed ' * assumed}income {income:,.0f} {money} a year)")
            for user, income, assumed in zip(
                scenario.classes, appraisal.incomes, appraisal.income_assumed.tolist(), strict=True
            )
        )
        words.append(f"An hour is worth {listed(classes)}.")
        words.append("Shares of income are those of a person who makes one such trip on each of these days.")
        words.append("Nobody changes destination, and the costs of running transit and the tax on fuel are left out.")
        words.append(
            f"The search kept {counted(len(self.front), 'design')} after {self.front.generations} generations. "
            f"{region_words(self.problem)}"
        )
        if scenario.counts:
            name, fit = list(fit_summary(self.problem, scenario.counts).items())[-1]
            which = "counts that were held out of its fit" if name == "held_out" else "traffic counts"
            words.append(
                f"The model is within a GEH of 5 on {fit['geh_under_5'] or 0:.0%} of {fit['counts']:,} {which}."
            )
        euros = money not in ("€", "EUR") and appraisal.placeholders
        note = f"The placeholders are figures in euros, read here as {money}." * bool(euros)
        return [" ".join(words), findings.figures_table(self.problem)._replace(note=note)]

    @cached_property
    def sections(self) -> dict[str, list[Block]]:
        """By title. Where nothing is charged there is nothing to compare, so today's bottlenecks are told."""
        effects: dict[str, list[Block]] = {"Today's bottlenecks": [findings.bottlenecks(self.today)]}
        if self.prices.any():
            effects = {
                "Before and after": [self.before_and_after()],
                "Costs and benefits": [findings.appraisal_table(self.design)],
                "Who gains and who loses": [findings.gains_table(self.design)],
            }
        others: dict[str, list[Block]] = {
            "Other designs": [findings.shortlist_table(self.front)],
            "Assumptions": self.assumptions(),
        }
        if self.check:
            effects["Does it hold"] = check_blocks(self.problem, self.check)[1:]
        return {"The charge": self.charge(), **effects, **others}

    def html(self) -> str:
        scenario, number = self.scenario, self.design.id
        name = self.front.shortlist.get(-1 if number is None else number)
        about = [
            scenario.description,
            "A design worked out from the run"
            if number is None
            else f"Design {number}" + f": {name}".lower() * bool(name),
        ]
        first, *rest = self.summary()
        tone = "bad" if self.prices.any() and self.design.totals["net_benefit"] < 0 else "good"
        parts = [
            f"<h1>Congestion pricing for {as_markup(scenario.name)}</h1>",
            f'<p class="note">{as_markup(". ".join(each.rstrip(".") for each in about if each))}.</p>',
            f'<div class="verdict {tone}">{as_html([first])}</div>{as_html(rest)}',
            *(f'<p class="warning">{as_markup(words)}</p>' for words in self.warnings),
        ]
        for title, blocks in self.sections.items():
            figures = maps(self.design, self.model, self.plane, self.areas) if title == "The charge" else ""
            parts.append(f"<section><h2>{title}</h2>{as_html(blocks)}</section>{figures}")
        parts.append(f'<p class="note">Worked out by mopricing {__version__}. The same figures are in tables.xlsx.</p>')
        return document(f"{scenario.name}: a brief on congestion pricing", parts)
