// Plain words for the page's terms.

import { byId, el, replace } from "./dom.js";

export function showGlossary(model) {
  const entries = [
    [
      "Design",
      "One value for each price. No design of a front beats another on every objective. A run may hold a few more, for their net benefit.",
    ],
    ["Today", "The same network and demand with no new prices."],
    ...model.axes.filter((axis) => axis.meaning).map((axis) => [axis.label, axis.meaning]),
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
