// The chosen design at a glance.

import { weightsOf } from "./choose.js";
import { button, byId, el, replace } from "./dom.js";
import { amount, fixed, shown, withUnit } from "./format.js";
import { toggled } from "./state.js";

function tile(axis, design, label = axis.label) {
  const value = axis.values[design];
  const same = Number.isNaN(axis.today) || shown(axis, value) === shown(axis, axis.today);
  const tone = !axis.objective || same ? "" : value < axis.today ? "good" : "bad";
  const note = { good: "▼ better", bad: "▲ worse" }[tone] ?? (axis.kind === "number" ? axis.unit : "");
  const figure = el("dd", { class: tone }, el("strong", {}, shown(axis, value)), " ", el("small", {}, note));
  return el("div", {}, el("dt", { title: axis.label }, label), figure);
}

/** The command that gives the same design. The command line has upper limits on objectives, and a least net benefit. */
function command(model, { state, chosen, best }) {
  const run = model.runOf[chosen];
  const today = state.noWorse.map((key) => ({ key, low: -Infinity, high: 0 }));
  const flags = [...state.limits, ...today].map(({ key, low, high }) => {
    if (key === model.benefit.key && high === Infinity) return ` --limit net_benefit=${low}`;
    return run.limitable.includes(key) && key !== "net_benefit" && low === -Infinity ? ` --limit ${key}=${high}` : null;
  });
  if (chosen !== best || flags.includes(null) || (state.weights && model.number(chosen) >= run.onFront)) {
    return `mopricing pick RUN --design ${model.number(chosen)}`;
  }
  const weights = state.weights ? ` --weights ${weightsOf(model, state.weights, run.weightOrder)}` : "";
  return `mopricing pick RUN${weights}${flags.join("")}`;
}

function reason(model, store, view) {
  const { state, chosen, best, bestOfAll, selected } = view;
  const choose = (text, design) => button(text, () => store.set({ design }), { class: "link", "data-key": "why" });
  if (chosen === null) return ["Remove a limit, or untick a box on the left."];
  const goal = state.weights ? "best for these weights" : "greatest net benefit";
  const code = el("code", {}, command(model, view));
  if (chosen !== best) {
    const name = model.runOf[chosen].shortlist.get(model.number(chosen)) ?? "Chosen by hand";
    const outside = selected.includes(chosen) ? "" : ", outside the selection";
    return [`${name}${outside}. `, best !== null && choose(`Back to the ${goal}`, null), " ", code];
  }
  if (best !== bestOfAll) {
    return [`The ${goal} within your limits. Without them: `, choose(model.name(bestOfAll), bestOfAll), " ", code];
  }
  return [
    state.weights?.every((weight) => !weight) ? "Every weight is zero, so all count alike. " : `The ${goal}. `,
    code,
  ];
}

/** A design's prices, where it has few. */
function charges(model, design) {
  const own = model.prices.filter((axis) => !Number.isNaN(axis.values[design]));
  const name = (axis) => (own.length > 1 ? ` (${axis.label.replace("Charge: ", "")})` : "");
  return own.map((axis) => `${withUnit(axis, axis.values[design])}${name(axis)}`).join(", ");
}

/** How it compares with doing nothing, and a class for its tone. */
function verdict(model, design) {
  const [run, value] = [model.runOf[design], model.benefit.values[design]];
  const yearly = `${fixed(Number((Math.abs(value) * run.days).toPrecision(3)))} ${model.scenario.currency} a year`;
  const sums = `${amount(Math.abs(value))} ${model.benefit.unit}, or ${yearly}.`;
  if (value < 0) return [`Worse than doing nothing: its costs exceed its benefits by ${sums}`, "bad"];
  if (value > 0) return [`Its benefits exceed its costs by ${sums}`, "good"];
  const best = run.shortlist.keys().next().value === model.number(design);
  return [
    best ? "Doing nothing is best: no design was found with a net benefit worth having." : "It charges nothing.",
    "",
  ];
}

export function createSummary(model, store) {
  const saving = model.axis("time_saving_share");
  const axes = [...model.objectives, model.axis("net_revenue")];
  const lost = model.axis("trips:lost");
  if (lost) axes.splice(axes.indexOf(model.axis("travel_time")) + 1 || axes.length, 0, lost);
  byId("pin").addEventListener("click", () => store.set({ pins: toggled(store.state.pins, store.view().chosen) }));
  return (view) => {
    const { chosen, state } = view;
    const prices = chosen === null ? "" : charges(model, chosen);
    byId("design-name").textContent =
      chosen === null ? "No design is left" : `${model.name(chosen)}${prices && ` · ${prices}`}`;
    const [textContent, className] = chosen === null ? ["", ""] : verdict(model, chosen);
    Object.assign(byId("verdict"), { textContent, className });
    const thin = chosen !== null && model.runOf[chosen].thin.get(model.number(chosen));
    Object.assign(byId("thin"), { textContent: `Warning: ${thin}`, hidden: !thin });
    replace(byId("design-why"), reason(model, store, view));
    byId("pin").disabled = chosen === null;
    byId("pin").textContent = state.pins.includes(chosen) ? "Unpin" : "Pin to compare";
    if (chosen === null) return replace(byId("tiles"));
    const tiles = axes.map((axis) => tile(axis, chosen));
    replace(byId("tiles"), tiles, saving && tile(saving, chosen, "Of possible time saving"));
  };
}
