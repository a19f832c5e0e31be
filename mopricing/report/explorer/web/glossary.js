// Plain words for the page's terms.

import { byId, el, replace } from "./dom.js";

const MEANINGS = new Map([
  ["travel_time", "All the hours that travellers spend on their trips."],
  ["energy", "All the fuel and electricity that their vehicles use."],
  ["perceived_cost", "What travel costs as travellers feel it: time, fuel, fares and prices together."],
  ["social_inequity", "How far the perceived cost of a kilometre differs between classes of travellers."],
  ["spatial_inequity", "How far it differs between one pair of places and another."],
  ["generalised_cost", "Travellers' time and outlay in money, leaving the new prices aside."],
  ["welfare_loss", "What travellers lose, less the net revenue, as a share of today's generalised cost."],
  ["combined_inequity", "How far the perceived cost of a kilometre differs by class and place together."],
  ["gini", "The Gini coefficient of the perceived cost of a kilometre."],
  ["time_saving_share", "A design's time saving, as a share of the system optimum's."],
]);

export function showGlossary(model) {
  const entries = [
    ["Design", "One value for each price. No design of a run beats another on every objective."],
    ["Today", "The same network and demand with no new prices."],
    ...model.axes.filter((axis) => MEANINGS.has(axis.key)).map((axis) => [axis.label, MEANINGS.get(axis.key)]),
    ["System optimum", "The least travel time there could be, if everyone's route and mode were dictated."],
    ["Marginal-cost tolls", "The textbook answer: on every road, each car pays for the delay it causes to others."],
    ["The line in the scatter", "Joins the selected designs that no other beats on its two axes."],
    [
      "Hypervolume",
      "How much of the space of outcomes the designs found so far beat. It levels off as a search settles.",
    ],
  ];
  replace(
    byId("glossary"),
    entries.map(([term, meaning]) => el("div", {}, el("dt", {}, term), el("dd", {}, meaning))),
  );
}
