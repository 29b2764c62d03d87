// An answer of the server, as the page shows it.

import { severity, show } from "./api.js";
import { perform } from "./backend.js";
import { button, make } from "./dom.js";
import { isLlvm, paint, runs } from "./highlight.js";
import { stepper } from "./stepper.js";

/**
 * @import {Answer, Finding, Outcome, Place, Report} from "./api.js"
 * @import {Editor} from "./editor.js"
 * @import {Language} from "./highlight.js"
 * @typedef {{editorOf: (place: {file?: string}) => Editor | undefined, signal: AbortSignal, total: boolean}} Page
 */

/** @type {Record<string, number>} */
const CODES = { verified: 0, equivalent: 0, refines: 0, holds: 0, unknown: 3 };
/** @type {Record<string, string>} */
const EXTENSIONS = {
  outline: "imp",
  kat: "kat",
  smt: "smt2",
  latex: "tex",
  html: "html",
  coq: "v",
};
/** Colouring a longer view would freeze the page. */
const LONGEST_COLOURED = 200_000;

/**
 * @param {string} verdict
 * @returns {HTMLElement}
 */
function badge(verdict) {
  return make("span", { className: `verdict code-${CODES[verdict] ?? 1}` }, verdict);
}

/**
 * Text in which backticks mark code.
 * @param {string} text
 * @returns {(Node | string)[]}
 */
export function prose(text) {
  return text.split("`").map((part, at) => (at % 2 ? make("code", {}, part) : part));
}

/**
 * @param {Report[]} reports
 * @returns {(Node | string)[]}
 */
export function status(reports) {
  const [first] = reports;
  if (first && !first.claim && reports.length === 1)
    return [badge(first.verdict), " ", ...prose(first.summary)];
  const verdicts = reports.map((report) => report.verdict);
  const bad = ["error", "fails", "different", "unknown"];
  const worst = bad.find((verdict) => verdicts.includes(verdict)) ?? verdicts[0] ?? "holds";
  const count = verdicts.filter((own) => own === worst).length;
  return [
    badge(worst),
    ` ${count} of ${reports.length} ${first?.function ? "functions" : "checks"}`,
  ];
}

/**
 * @param {Answer} answer
 * @param {Page} page
 * @returns {HTMLElement[]}
 */
export function result({ reports, findings }, page) {
  if (reports[0]?.claim) return reports.map(check);
  if (reports[0]?.function) return reports.flatMap((report) => compared(report, page));
  const notes = (reports[0]?.notes ?? []).map((note) =>
    make("p", { className: "note" }, ...prose(note)),
  );
  if (reports[0]?.verdict === "verified") {
    notes.unshift(
      make("p", {}, "Every claim is proved, for all inputs. The tabs above show the proof."),
    );
  }
  const cards = [...findings, ...(reports[0]?.inferred ?? [])];
  const units = (reports[0]?.units ?? []).map(({ kind, name, verdict }) =>
    make("p", {}, badge(verdict), ` ${kind} `, ...(name ? [make("code", {}, name)] : [])),
  );
  return [...cards.map((finding) => card(finding, page)), ...units, ...notes];
}

/**
 * @param {Report} report On one LLVM function.
 * @param {Page} page
 * @returns {HTMLElement[]}
 */
function compared({ verdict, function: name = "", summary, failures, notes = [] }, page) {
  return [
    make("h3", {}, badge(verdict), " ", make("code", {}, `@${name}`)),
    ...failures.map((finding) => card({ ...finding, procedure: name }, page)),
    ...[...(failures.length ? [] : [summary]), ...notes].map((note) =>
      make("p", { className: "note" }, ...prose(note)),
    ),
  ];
}

/**
 * @param {Report} report
 * @returns {HTMLElement}
 */
function check({ verdict, line, claim = "", summary }) {
  const heading = make("h3", {}, badge(verdict), ` line ${line}`);
  const reason = verdict === "holds" ? [] : [make("p", {}, ...prose(summary))];
  return make("article", {}, heading, make("code", {}, claim), ...reason);
}

/**
 * @param {Finding} finding
 * @param {Page} page
 * @returns {HTMLElement}
 */
function card(finding, page) {
  const article = make(
    "article",
    { className: finding.kind === "inferred" ? "" : severity(finding) },
    make("h3", {}, ...prose(finding.message)),
  );
  /** @type {(place: Place, text: string) => void} */
  const point = (place, text) => {
    const link = button(`${place.file ?? ""} line ${place.line}`.trim(), () =>
      page.editorOf(place)?.select(place),
    );
    link.className = "place";
    article.append(make("p", {}, ...(place.line ? [link, " "] : []), ...prose(text)));
  };
  point(finding, finding.label ?? "");
  for (const mark of finding.related ?? []) point(mark, mark.text);
  for (const note of finding.notes ?? [])
    article.append(make("p", { className: "note" }, ...prose(note)));
  if (finding.hint) article.append(make("p", { className: "hint" }, ...prose(finding.hint)));
  const { fix, outcomes } = finding;
  if (fix)
    article.append(
      button(fix.title ?? "Apply the fix", () => page.editorOf(fix)?.replace(fix, fix.text)),
    );
  for (const outcome of outcomes ?? [])
    article.append(ending(outcome), ...(outcome.replay ? [replay(finding, outcome, page)] : []));
  if (finding.inputs && !outcomes) article.append(replay(finding, finding, page));
  return article;
}

/**
 * @param {Outcome} outcome
 * @returns {HTMLElement}
 */
function ending({ file, ending, state = {} }) {
  const values = Object.entries(state).map(([name, value]) => `${name} = ${show(value)}`);
  const where = values.length ? [" with ", make("code", {}, values.join(", "))] : [];
  return make("p", {}, make("b", {}, file), ` ${ending}`, ...where);
}

/**
 * The run behind a finding, fetched when it is first opened.
 * @param {Finding} finding
 * @param {{file?: string}} program
 * @param {Page} page
 * @returns {HTMLElement}
 */
function replay(finding, program, page) {
  const details = make("details", {}, make("summary", {}, "Step through the run"));
  const editor = page.editorOf(program);
  details.ontoggle = async () => {
    if (!details.open) editor?.follow(0);
    if (!editor || details.childElementCount > 1) return;
    const place = details.appendChild(make("p", { className: "note" }, "Running…"));
    // Of two compared programs, each knows only some of the inputs.
    const words = new Set(editor.text.normalize("NFKC").match(/[\p{L}\p{M}\p{Nd}_]+/gu));
    const known = Object.entries(finding.inputs ?? {}).filter(
      ([name]) => words.has(name) || isLlvm(editor.text),
    );
    const inputs = known.map(([name, value]) => `${name}=${show(value)}`);
    const choices = (finding.choices ?? []).map(show).join(",");
    try {
      const { reports } = await perform(
        {
          task: "run",
          text: editor.text,
          inputs,
          choices,
          procedure: finding.procedure,
          total: page.total,
        },
        page.signal,
      );
      place.replaceWith(...reports.map((run) => stepper(run, finding, editor)));
    } catch (error) {
      place.textContent = error instanceof Error ? error.message : "";
    }
  };
  return details;
}

/**
 * A drawing, in which the server has escaped the user's text. A conclusion marks its lines.
 * @param {string} html
 * @param {Page} page
 * @returns {HTMLElement}
 */
export function drawn(html, page) {
  const drawing = make("div", { innerHTML: html });
  for (const label of drawing.querySelectorAll("label")) {
    const [line, end_line] = (label.htmlFor.match(/\d+/g) ?? []).map(Number);
    if (!line || !end_line) continue;
    const mark = () =>
      page.editorOf({})?.select({ line, column: 1, end_line, end_column: Infinity });
    Object.assign(label, { role: "button", tabIndex: 0, onclick: mark });
    label.onkeyup = ({ key }) => key === "Enter" && mark();
  }
  return drawing;
}

/**
 * @param {string} name
 * @param {string} text
 * @param {Language | HTMLElement | undefined} look How to colour it, or what to show in its place.

 * @returns {HTMLElement[]}
 */
export function view(name, text, look) {
  const save = button("Download", () => {
    const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
    make("a", { href, download: `proof.${EXTENSIONS[name] ?? "txt"}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  });
  save.className = "save";
  if (look instanceof HTMLElement) return [save, look];
  if (name === "html") {
    const frame = make("iframe", { title: "The proof on one page" });
    frame.setAttribute("sandbox", "");
    frame.srcdoc = text;
    return [save, frame];
  }
  if (text.length > LONGEST_COLOURED) return [save, make("pre", {}, text)];
  const failures = [...text.matchAll(/^.*(NOT VALID|UNKNOWN|FAILS):.*$/gm)].map(
    ({ 0: line, index }) => ({
      start: index,
      end: index + line.length,
      style: "failure",
    }),
  );
  const listing = make("pre");
  for (const line of paint(text, [...(look ? runs(text, look) : []), ...failures]))
    listing.append(line);
  return [save, listing];
}
