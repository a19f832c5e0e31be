// The chosen design's lists: its prices, modes and money, and who gains.

import { remembering } from "./choose.js";
import { byId, el, hint, replace, rowHead, table } from "./dom.js";
import { amount, counted, fixed, percent } from "./format.js";
import { missing } from "./map.js";
import { MODES } from "./palette.js";

const MOST_ROWS = 40;
const NO_PRICE = 5e-4;

const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value) || 0), 1e-12);
const scrolling = (label, content) =>
  el("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": label }, content);

/** A number on a bar as long as its size. */
function barCell(text, value, top, good) {
  const fill = `var(--${good ? "good" : "bad"}-fill)`;
  const length = `${(100 * Math.abs(value || 0)) / top}%`;
  return el(
    "td",
    { class: "bar", style: `background-image:linear-gradient(270deg,${fill} ${length},#0000 ${length})` },
    text,
  );
}

/** The indices of the values that are largest in size, among those that `keep` accepts. */
export function leading(values, most, keep) {
  const size = (j) => Math.abs(values[j]);
  const found = [];
  for (let j = 0; j < values.length; j++) {
    if ((found.length === most && size(j) <= size(found[most - 1])) || !keep(j)) continue;
    found.splice(found.findLastIndex((i) => size(i) >= size(j)) + 1, 0, j);
    found.length = Math.min(found.length, most);
  }
  return found;
}

export const inUse = (price) => Math.abs(price) >= NO_PRICE;
export const priceName = (run, j) => [run.elements[j], " ", el("small", {}, run.about[j])];
export const priceText = (model, run, j, price) => `${amount(price)} ${model.scenario.currency}/${run.per[j]}`;

const moneyText = (value, top) => (top >= 100 ? fixed(value, 0, true) : amount(value, true));

function priceList(model, { run, prices, takings }, search) {
  const wanted = search.trim().toLowerCase();
  const keep = (j) => (wanted ? `${run.elements[j]} ${run.about[j]}`.toLowerCase().includes(wanted) : inUse(prices[j]));
  const listed = leading(takings, MOST_ROWS, keep);
  const top = largest(listed.map((j) => takings[j]));
  const used = prices.filter(inUse).length;
  const rows = listed.map((j) =>
    el(
      "tr",
      {},
      rowHead(priceName(run, j)),
      el("td", {}, priceText(model, run, j, prices[j])),
      barCell(moneyText(takings[j], top), takings[j], top, takings[j] > 0),
    ),
  );
  const heads = ["On", "Price", `Brings in (${model.scenario.currency})`];
  return [
    hint(
      `In use: ${fixed(used)} of ${counted(prices.length, "price")}.`,
      !wanted && used > listed.length && ` These ${listed.length} move the most money.`,
      prices.some((price) => price <= -NO_PRICE) && " A negative one is paid to the traveller.",
    ),
    wanted && !rows.length && el("p", { class: "empty" }, "No price has that name."),
    rows.length > 0 && scrolling("Prices", table(heads, rows)),
  ];
}

/** The shares of modes or of periods: the axes `prefix:name`. */
function split(model, design, prefix, names, title) {
  const colour = (m) => MODES[m % MODES.length];
  const stack = (valueOn) => {
    const parts = names.map((name, m) => {
      const share = valueOn(model.axis(`${prefix}:${name}`));
      const style = `width:${100 * share}%;background:${colour(m)};color:${m % 3 ? "inherit" : "#fff"}`;
      const words = `${name}: ${percent(share)}`;
      return el(
        "span",
        { style, title: words, role: "img", "aria-label": words },
        share > 0.07 && `${fixed(100 * share)}%`,
      );
    });
    return el("div", { class: "stack" }, parts);
  };
  const key = names.map((name, m) =>
    el("span", {}, el("i", { style: `width:10px;height:10px;background:${colour(m)}` }), name),
  );
  return [
    el(
      "div",
      { class: "split" },
      "Today",
      stack((axis) => axis.today),
      "Design",
      stack((axis) => axis.values[design]),
    ),
    el("div", { class: "key" }, title, key),
  ];
}

function splits(model, design) {
  const { modes, periods } = model.scenario;
  return [
    ...(modes.length > 1
      ? split(model, design, "share", modes, "Share of trips:")
      : [hint(`Every trip is by ${modes[0]}.`)]),
    ...(periods.length > 1 ? split(model, design, "period", periods, "By period:") : []),
  ];
}

function money(model, design) {
  const change = (name) => model.axis(`total:${name}`).values[design] - model.axis(`total:${name}`).today;
  const used = (name) => model.axis(`total:${name}`).today !== 0;
  const existing = [
    ...(used("fare_revenue") ? [["Change in fares taken", change("fare_revenue")]] : []),
    ...(used("highway_revenue") ? [["Change in existing tolls", change("highway_revenue")]] : []),
  ];
  const lines = [
    ["Tolls coming in", change("tolls_paid")],
    ["Incentives going out", -change("incentives_paid")],
    ["Net revenue", model.axis("net_revenue").values[design], "total"],
    ["Travellers' gain or loss", change("consumer_surplus")],
    ...(model.scenario.countsAllRevenue
      ? [...existing, ["Welfare: all together", change("welfare"), "total"]]
      : [["Welfare: both together", change("welfare"), "total"], ...existing]),
  ];
  const top = largest(lines.map(([, value]) => value));

  const rows = lines.map(([name, value, kind]) =>
    el("tr", { class: kind }, rowHead(name), barCell(moneyText(value, top), value, top, value > 0)),
  );
  return table([`In ${model.scenario.hours}`, model.scenario.currency], rows);
}

function gains(model, design, detail) {
  const { classes, places, placeKind, placeTrips, currency } = model.scenario;
  const value = (key) => model.axis(key).values[design];
  const lines = (detail ? places : []).map((name, p) => {
    const cells = classes.map((_, q) => q * places.length + p);
    const values = cells.map((cell) => (placeTrips[cell] ? detail.placeGain[cell] : Number.NaN));
    const sum = (term) => cells.reduce((total, cell) => total + term(cell), 0);
    return {
      name,
      values,
      mean: sum((cell) => placeTrips[cell] * detail.placeGain[cell]) / sum((cell) => placeTrips[cell]),
    };
  });
  if (placeKind === "zone") lines.sort((a, b) => a.mean - b.mean);
  const left = lines.splice(MOST_ROWS / 2, Math.max(0, lines.length - MOST_ROWS)).length;
  lines.unshift({ name: "All trips", values: classes.map((name) => value(`gain:${name}`)), kind: "total" });
  const top = largest(lines.flatMap((line) => line.values));
  const cell = (gain) => barCell(Number.isNaN(gain) ? "–" : fixed(gain, top < 0.1 ? 3 : 2, true), gain, top, gain > 0);
  const rows = lines.map(({ name, values, kind }) => el("tr", { class: kind }, rowHead(name), values.map(cell)));
  const share = (key, tone) => el("b", { class: tone }, percent(value(key)));
  return [
    el("p", {}, share("trips:better_off", "good"), " of trips gain and ", share("trips:worse_off", "bad"), " lose."),
    hint(
      `${currency} a trip, counting time and prices, before any revenue is handed back.`,
      left > 0 && ` ${counted(left, "zone")} in the middle are not listed.`,
      !detail && " The places were left out for this design.",
    ),
    scrolling(
      "Gains",
      table([placeKind === "zone" ? "From zone" : "Trip", ...classes.map((name) => `Class ${name}`)], rows),
    ),
  ];
}

export function createLedger(model, store) {
  byId("cards").classList.toggle("by-period", model.scenario.periods.length > 1);
  const search = byId("price-search");
  search.addEventListener("input", store.redraw);
  const drawPrices = remembering((design, detail, wanted) =>
    replace(byId("prices"), detail ? priceList(model, detail, wanted) : missing(design)),
  );
  const drawEffects = remembering((design, detail) => {
    const solved = design !== null && !Number.isNaN(model.axis("total:welfare").values[design]);
    replace(byId("money"), solved ? [...splits(model, design), money(model, design)] : missing(design));
    replace(byId("gains"), solved ? gains(model, design, detail) : missing(design));
  });
  return ({ chosen, detail }) => {
    drawPrices(chosen, detail, search.value);
    drawEffects(chosen, detail);
  };
}
