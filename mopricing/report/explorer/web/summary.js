// The chosen design at a glance.

import { weightsOf } from "./choose.js";
import { button, byId, el, replace } from "./dom.js";
import { shown } from "./format.js";
import { toggled } from "./state.js";

function tile(axis, design, label = axis.label) {
  const value = axis.values[design];
  const same = Number.isNaN(axis.today) || shown(axis, value) === shown(axis, axis.today);
  const tone = !axis.objective || same ? "" : value < axis.today ? "good" : "bad";
  const note = { good: "▼ better", bad: "▲ worse" }[tone] ?? (axis.kind === "number" ? axis.unit : "");
  const figure = el("dd", { class: tone }, el("strong", {}, shown(axis, value)), " ", el("small", {}, note));
  return el("div", {}, el("dt", { title: axis.label }, label), figure);
}

function reason(model, store, { state, chosen, best, bestOfAll, selected }) {
  const choose = (text, design) => button(text, () => store.set({ design }), { class: "link", "data-key": "why" });
  if (chosen === null) return ["Remove a limit, or untick a box on the left."];
  if (chosen !== best) {
    const outside = selected.includes(chosen) ? "" : ", outside the selection";
    return [`Chosen by hand${outside}. `, best !== null && choose("Back to the best for these weights", null)];
  }
  if (best !== bestOfAll) {
    return ["The best for these weights within your limits. Without them: ", choose(model.name(bestOfAll), bestOfAll)];
  }
  const weights = weightsOf(model, state.weights, model.runOf[best].weightOrder);
  const why = state.weights.some(Boolean) ? "The best for these weights" : "Every weight is zero, so all count alike";
  return [`${why}. `, el("code", {}, `mopricing pick RUN --weights ${weights}`)];
}

export function createSummary(model, store) {
  const saving = model.axis("time_saving_share");
  const axes = [...model.objectives, model.axis("net_revenue")];
  const lost = model.axis("trips:lost");
  if (lost) axes.splice(axes.indexOf(model.axis("travel_time")) + 1 || axes.length, 0, lost);
  byId("pin").addEventListener("click", () => store.set({ pins: toggled(store.state.pins, store.view().chosen) }));
  return (view) => {
    const { chosen, state } = view;
    byId("design-name").textContent = chosen === null ? "No design is left" : model.name(chosen);
    replace(byId("design-why"), reason(model, store, view));
    byId("pin").disabled = chosen === null;
    byId("pin").textContent = state.pins.includes(chosen) ? "Unpin" : "Pin to compare";
    if (chosen === null) return replace(byId("tiles"));
    const tiles = axes.map((axis) => tile(axis, chosen));
    replace(byId("tiles"), tiles, saving && tile(saving, chosen, "Of possible time saving"));
  };
}
