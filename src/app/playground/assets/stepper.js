// A run as a table of states, with a row for each step.

import { show } from "./api.js";
import { button, make } from "./dom.js";

/**
 * @import {Finding, Report, Step} from "./api.js"
 * @import {Editor} from "./editor.js"
 */

/** A longer run shows this many rows around the current one. */
const ROWS = 200;

/**
 * @param {Report} run
 * @param {Finding} finding The failure at which to stop, if the run shows it.
 * @param {Editor} editor
 * @returns {HTMLElement}
 */
export function stepper(run, finding, editor) {
  const failure = run.failures.find(
    (own) =>
      own.kind === finding.kind && own.line === finding.line && own.column === finding.column,
  );
  /** @type {(Step & {fails?: boolean})[]} */
  const steps = (run.trace ?? []).slice(0, (failure?.step ?? Infinity) + 1);
  const last = steps.at(-1);
  if (!last) return make("p", {}, run.failures[0]?.message ?? run.summary);
  if (failure?.step === steps.length - 1) {
    steps.push({ line: failure.line, text: failure.message, state: last.state, fails: true });
  }
  // Each procedure has variables of its own.
  const names = [...new Set(steps.flatMap((step) => Object.keys(step.state)))];
  const body = make("tbody");
  const heading = make("tr", {}, ...["Line", "Step", ...names].map((name) => make("th", {}, name)));
  const table = make(
    "div",
    { className: "rows" },
    make("table", {}, make("thead", {}, heading), body),
  );
  const count = make("output");
  const slider = make("input", { type: "range", max: String(steps.length - 1), ariaLabel: "Step" });
  slider.oninput = () => go(slider.valueAsNumber);

  /** @type {(step: Step & {fails?: boolean}, at: number) => HTMLElement} */
  const row = (step, at) => {
    const cells = names.map((name) => {
      const [before, now] = [steps[at - 1], step].map((own) => show(own?.state[name] ?? ""));
      return make("td", { className: now === before ? "same" : "changed" }, now ?? "");
    });
    const properties = { className: step.fails ? "failure" : "", onclick: () => go(at) };
    return make(
      "tr",
      properties,
      make("td", {}, String(step.line || "")),
      make("td", {}, step.branch ? `${step.branch}: ${step.text}` : step.text),
      ...cells,
    );
  };

  /** @param {number} wanted */
  function go(wanted) {
    const at = Math.max(0, Math.min(wanted, steps.length - 1));
    const first = Math.max(0, Math.min(at - ROWS / 2, steps.length - ROWS));
    const rows = steps.slice(first, first + ROWS).map((step, offset) => row(step, first + offset));
    body.replaceChildren(...rows);
    const current = rows[at - first];
    if (current) {
      current.ariaCurrent = "step";
      table.scrollTop = current.offsetTop - table.clientHeight / 2;
    }
    slider.valueAsNumber = at;
    count.value = `${at + 1} of ${steps.length}`;
    editor.follow(steps[at]?.line ?? 0);
  }

  go(0);
  const back = button("Back", () => go(slider.valueAsNumber - 1));
  const next = button("Next", () => go(slider.valueAsNumber + 1));
  const notes = (run.notes ?? []).map((note) => make("p", { className: "note" }, note));
  const controls = make("div", { className: "controls" }, back, next, slider, count);
  return make("div", { className: "stepper" }, controls, table, ...notes);
}
