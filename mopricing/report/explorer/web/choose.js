// From the state to the selection and the chosen design. Nothing here draws.

/** In NumPy's order of addition, which has eight running sums for eight or more terms. */
function numpySum(terms) {
  const whole = terms.length - (terms.length % 8);
  const r = new Array(8).fill(0);
  for (let i = 0; i < whole; i++) r[i % 8] += terms[i];
  const blocks = r[0] + r[1] + (r[2] + r[3]) + (r[4] + r[5] + (r[6] + r[7]));
  return terms.slice(whole).reduce((sum, term) => sum + term, blocks);
}

/** The weight of each of `keys`. With every slider at zero, all count alike. */
export function weightsOf(model, weights, keys) {
  const given = weights.some(Boolean) ? weights : weights.map(() => 1);
  return keys.map((key) => given[model.objectives.findIndex((axis) => axis.key === key)] ?? 0);
}

/** Bit for bit the sums of `Front.sums`, so that ties fall as they do in `mopricing pick`. */
function weightedSums(model, weights) {
  const sums = new Float64Array(model.count);
  for (const run of model.runs) {
    const given = weightsOf(model, weights, run.objectives);
    const scaled = given.map((weight) => weight / Math.max(...given));
    const total = numpySum(scaled);
    for (const [j, key] of run.objectives.entries()) {
      if (!scaled[j]) continue;
      const { values } = model.axis(key);
      const weight = scaled[j] / total;
      for (let i = run.first; i < run.first + run.count; i++) sums[i] += values[i] * weight;
    }
    sums.fill(Infinity, run.first + run.onFront, run.first + run.count); // those beside the front are dominated
  }
  return sums;
}

/** The net benefits with their sign turned. Each run's recommended design wins its near-ties. */
function netLosses(model) {
  const losses = model.benefit.values.map((value) => -value);
  for (const run of model.runs) {
    const own = losses.subarray(run.first, run.first + run.count);
    own[run.shortlist.keys().next().value] = own.reduce((a, b) => Math.min(a, b)) - 1e-9;
  }
  return losses;
}

/** The first of `designs` with the least sum. */
export function least(designs, sums) {
  let best = null;
  for (const design of designs) if (best === null || sums[design] < sums[best]) best = design;
  return best;
}

function select(model, state) {
  const today = state.noWorse.map((key) => ({ key, low: -Infinity, high: model.axis(key).today + 1e-9 }));
  const tests = [...state.limits, ...today].map((limit) => ({ ...limit, values: model.axis(limit.key).values }));
  const [shown, selected, excluded] = [[], [], []];
  for (let i = 0; i < model.count; i++) {
    if (state.hidden.includes(model.runOf[i].index)) continue;
    shown.push(i);
    (tests.every(({ values, low, high }) => values[i] >= low && values[i] <= high) ? selected : excluded).push(i);
  }
  return { shown, selected, excluded };
}

/** The designs that no other beats on two axes, in order along the first. A direction of −1 means lower is better. */
export function frontOfTwo(designs, xs, ys, towardX, towardY) {
  const known = designs.filter((i) => !Number.isNaN(xs[i] + ys[i]));
  known.sort((a, b) => towardX * (xs[b] - xs[a]) || towardY * (ys[b] - ys[a]));
  const front = [];
  for (const i of known) if (!front.length || towardY * (ys[i] - ys[front.at(-1)]) > 0) front.push(i);
  return front;
}

/** A function that calls `work` only when its arguments differ from last time's, and otherwise repeats its answer. */
export function remembering(work) {
  let last = null;
  let answer;
  return (...now) => {
    if (!last || now.some((each, i) => each !== last[i])) answer = work(...now);
    last = now;
    return answer;
  };
}

/** Whether an axis is always shown. */
export function isStanding(model, axis) {
  const appraised = axis === model.benefit && !model.scenario.opensOnWeights;
  return axis.objective || appraised || ["trips:lost", "net_revenue"].includes(axis.key) || model.prices.includes(axis);
}

/** A function from a state to all that the views draw. Parts that did not change stay the same objects. */
export function createChooser(model) {
  const selection = remembering((limits, noWorse, hidden) => select(model, { limits, noWorse, hidden }));
  const sums = remembering((weights) => (weights ? weightedSums(model, weights) : netLosses(model)));
  const detail = remembering(model.detail);
  const marks = remembering((benchmarks, published) =>
    model.marks.filter((mark) => (mark.kind === "published" ? published : benchmarks)),
  );
  return (state) => {
    const view = { state, ...selection(state.limits, state.noWorse, state.hidden), sums: sums(state.weights) };
    view.best = least(view.selected, view.sums);
    view.bestOfAll = least(view.shown, view.sums);
    view.chosen = state.design ?? view.best;
    view.detail = detail(view.chosen);
    view.marks = marks(state.benchmarks, state.published);
    const further = [...state.added, ...state.limits.map((limit) => limit.key)];
    view.axes = model.axes.filter((axis) => isStanding(model, axis) || further.includes(axis.key));
    return view;
  };
}
