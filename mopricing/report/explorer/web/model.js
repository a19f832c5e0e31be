// The page's data, ready to look up. A design is known by its place in the runs laid end to end.

import { createPriceAxes } from "./price_axes.js";
import { coarseRow } from "./unpack.js";

const STREET = {
  flowChange: "flow_change",
  linkPrice: "link_price",
  revenueByPrice: "revenue_by_price",
  tripPrice: "trip_price",
  placeGain: "place_gain",
  placeGainAfter: "place_gain_after",
  originGain: "origin_gain",
};

export function createModel(data) {
  const axes = [...data.objectives, ...data.indicators].map((axis) => ({ ...axis, today: axis.today ?? Number.NaN }));
  const byKey = new Map(axes.map((axis) => [axis.key, axis]));
  const runOf = [];
  const stored = new Map();
  const runs = data.runs.map((given, index) => {
    const run = {
      ...given,
      index,
      first: runOf.length,
      shortlist: new Map(given.shortlist),
      thin: new Map(given.thin),
    };
    for (let i = 0; i < run.count; i++) runOf.push(run);
    for (const batch of run.batches) {
      for (const [row, number] of batch.designs.entries()) stored.set(run.first + number, { batch, row });
    }
    return run;
  });
  const number = (design) => design - runOf[design].first;

  /** A design's prices and what they do on the street; null where the page left them out. */
  function detail(design) {
    if (!stored.has(design)) return null;
    const { batch, row } = stored.get(design);
    const run = runOf[design];
    const width = run.elements.length;
    const fields = Object.entries(STREET).map(([name, key]) => [name, coarseRow(batch[key], row)]);
    return { run, prices: batch.prices.subarray(row * width, (row + 1) * width), ...Object.fromEntries(fields) };
  }

  const prices = axes.filter((axis) => axis.key.startsWith("price:"));
  const priceAxes = createPriceAxes(runs, stored, prices, data.scenario.currency);
  const offered = axes.filter((axis) => axis.varies !== false);

  /** A price of a run that has many becomes an axis when it is first asked for. */
  function axis(key) {
    if (!byKey.has(key)) {
      const price = priceAxes.find(key);
      if (!price) return undefined;
      byKey.set(key, price);
      offered.push(price);
    }
    return byKey.get(key);
  }

  return {
    scenario: data.scenario,
    network: data.network,
    notes: data.notes,
    dominated: data.dominated,
    marks: data.marks.map((mark) => ({ ...mark, values: new Map(mark.values) })),
    objectives: axes.filter((axis) => axis.objective),
    benefit: byKey.get("total:net_benefit"),
    prices,
    listedPrices: priceAxes.listed,
    priceKey: priceAxes.keyOf,
    axes: offered,
    axis,
    count: runOf.length,
    runs,
    runOf,
    number,
    name: (design) => `Design ${number(design)}${runs.length > 1 ? ` of ${runOf[design].name}` : ""}`,
    outlines: (design) => runOf[design].outlines[runOf[design].outlineOf[number(design)]],
    isBeside: (design) => number(design) >= runOf[design].onFront,
    hasDetail: (design) => stored.has(design),
    detail,
  };
}
