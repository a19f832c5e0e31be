// Setting a limit by typing its ends.

import { byId, replace } from "./dom.js";
import { titled } from "./format.js";
import { withLimit } from "./state.js";

/** A number as people type it, in the units that the axis shows; `blank` for none, and NaN for a slip. */
function parse(text, axis, blank) {
  const figure = text.replace(/[\s%]/g, "").replace("−", "-");
  if (!figure) return blank;
  const plain = /^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(figure)
    ? figure.replaceAll(",", "")
    : figure.replace(",", ".");
  return Number((Number(plain) / (axis.kind === "number" ? 1 : 100)).toPrecision(15));
}

export function createTypedLimits(model, store) {
  const [picker, from, to] = ["limit-axis", "limit-from", "limit-to"].map(byId);
  replace(
    picker,
    model.axes.map((axis) => new Option(titled(axis), axis.key)),
  );
  function set() {
    const axis = model.axis(picker.value);
    const [low, high] = [parse(from.value, axis, -Infinity), parse(to.value, axis, Infinity)];
    const fault =
      Number.isNaN(low) || Number.isNaN(high)
        ? "Type a number, such as -2.5."
        : low > high
          ? "Put the lower end first."
          : "";
    Object.assign(byId("limit-fault"), { textContent: fault, hidden: !fault });
    if (fault) return;
    store.set({ limits: withLimit(store.state.limits, axis.key, low, high), design: null, page: 0 });
    from.value = to.value = "";
  }
  byId("limit-set").addEventListener("click", set);
  for (const input of [from, to]) input.addEventListener("keydown", ({ key }) => key === "Enter" && set());
  return () => {};
}
