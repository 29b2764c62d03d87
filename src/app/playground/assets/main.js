// Joins the controls, the editors and the results.

import { catalogue, perform } from "./backend.js";
import { find, make, tabs } from "./dom.js";
import { Editor } from "./editor.js";
import { language } from "./highlight.js";
import * as results from "./results.js";
import * as work from "./work.js";

/**
 * @import {Progress} from "./api.js"
 * @import {Job, Sheet} from "./work.js"
 */

/** A change waits this many milliseconds for the next keystroke. */
const PAUSE = 250;
/** @type {Record<Job, string>} */
const FIRST_EXAMPLES = {
  verify: "factorial.imp",
  equiv: "optimisations/unroll",
  kat: "kat/loops.kat",
};

const { examples, keywords } = await catalogue();
const imp = language(keywords.imp, keywords.contextual);
const kat = language(keywords.kat);
const menu = find("examples", HTMLSelectElement);
const strict = find("strict", HTMLInputElement);
const total = find("total", HTMLInputElement);
const answer = find("answer", HTMLElement);
const status = find("status", HTMLElement);
const notice = find("notice", HTMLElement);
const shown = find("view", HTMLElement);

/** @type {Map<string, Sheet>} */
const samples = new Map();
for (const { path, text, strict, total } of examples) {
  const pair = path.match(/^(.*)\/(before|after)\.(imp|ll)$/);
  const job = pair ? "equiv" : path.endsWith(".kat") ? "kat" : "verify";
  const sheet = samples.get(pair?.[1] ?? path) ?? { job, texts: [], strict, total };
  sheet.texts[pair?.[2] === "after" ? 1 : 0] = text;
  samples.set(pair?.[1] ?? path, sheet);
}

/**
 * The latest sheet of each job, even if the browser keeps nothing.
 * @type {Map<Job, Sheet>}
 */
const sheets = new Map();
/** @type {Editor[]} */
let editors = [];
let job = work.lastJob();
let view = "result";
let pending = new AbortController();

/** @returns {Sheet} */
function current() {
  const texts = editors.map((editor) => editor.text);
  return { job, texts, strict: strict.checked, total: total.checked };
}

/**
 * @param {Job} job
 * @returns {Sheet}
 */
function latest(job) {
  const blank = { job, texts: work.FILES[job].map(() => ""), strict: false };
  return sheets.get(job) ?? work.saved(job) ?? samples.get(FIRST_EXAMPLES[job]) ?? blank;
}

/** @param {Sheet} sheet */
function show(sheet) {
  job = sheet.job;
  strict.checked = sheet.strict;
  total.checked = sheet.total ?? false;
  editors = work.FILES[job].map(
    (name, at) => new Editor(name, sheet.texts[at] ?? "", job === "kat" ? kat : imp, edited),
  );
  find("editors", HTMLElement).replaceChildren(...editors.map((editor) => editor.element));
  document.body.dataset.job = job;
  showJob(job);
  fillMenu();
  shown.replaceChildren();
  changed(0);
}

/**
 * Shows a sheet in place of its job's latest, which stays in the menu if it is the user's own.
 * @param {Sheet} sheet
 */
function open(sheet) {
  const old = latest(sheet.job);
  const isOwn = ![sheet, ...samples.values()].some((other) => work.same(old, other));
  if (isOwn) work.putAside(old);
  show(sheet);
  if (isOwn) notice.textContent = "What you had before is in the menu, under “Your earlier work”.";
}

function fillMenu() {
  /** @type {(label: string, entries: [string, Sheet][]) => HTMLElement} */
  const group = (label, entries) => {
    const own = entries.filter(([, sheet]) => sheet.job === job);
    const options = own.map(([name, sheet]) =>
      make("option", { value: JSON.stringify(sheet) }, name),
    );
    return make("optgroup", { label, hidden: own.length === 0 }, ...options);
  };
  /** @type {(sheet: Sheet) => [string, Sheet]} */
  const titled = (sheet) => [sheet.texts.join(" ").replace(/\s+/g, " ").slice(0, 40), sheet];
  const title = make("option", { value: "", selected: true, disabled: true }, "Examples");
  menu.replaceChildren(
    title,
    group("Built in", [...samples]),
    group("Your earlier work", work.earlier().map(titled)),
  );
}

function edited() {
  menu.value = "";
  changed(PAUSE);
}

/** @param {number} pause */
function changed(pause) {
  sheets.set(job, current());
  notice.textContent = work.save(current())
    ? ""
    : "This browser keeps nothing, so a reload will lose your work.";
  // Or else a reload would bring back what the link holds.
  if (location.hash) history.replaceState(null, "", location.pathname);
  check(pause);
}

/** @param {number} pause */
async function check(pause) {
  pending.abort();
  pending = new AbortController();
  const { signal } = pending;
  const wanted = job === "verify" ? view : "result";
  showView(wanted);
  answer.ariaBusy = "true";
  // A verdict on the text as it was must not stand beside this one. Nor do its places fit.
  status.replaceChildren("Checking…");
  shown.inert = true;
  await new Promise((resolve) => setTimeout(resolve, pause));
  const [text, after] = current().texts;
  const task = wanted === "result" ? { task: job, after } : { task: "explain", view: wanted };
  /** @type {(place: {file?: string}) => Editor | undefined} */
  const editorOf = ({ file }) => editors.find((editor) => editor.is(file)) ?? editors[0];
  try {
    const got = await perform(
      { ...task, text, strict: strict.checked, total: total.checked },
      signal,
      progress,
    );
    signal.throwIfAborted();
    for (const editor of editors)
      editor.mark(got.findings.filter((finding) => editorOf(finding) === editor));
    const colours = { outline: imp }[wanted];
    const page = { editorOf, signal, total: total.checked };
    const parts =
      got.view === null
        ? results.result(got, page)
        : results.view(wanted, got.view, got.drawing ? results.drawn(got.drawing, page) : colours);
    status.replaceChildren(...results.status(got.reports));
    shown.replaceChildren(...parts);
  } catch (error) {
    if (signal.aborted) return;
    status.replaceChildren(
      ...results.prose(error instanceof Error ? error.message : String(error)),
    );
    shown.replaceChildren();
  }
  answer.ariaBusy = "false";
  shown.inert = false;
}

/** @type {Progress} */
function progress(loading) {
  if (!loading) return status.replaceChildren("Checking…");
  const { label, done, all } = loading;
  const [got, size] = [done, all].map((bytes) => (bytes / 1e6).toFixed(1));
  const bar = make("progress", { value: done, max: all, ariaLabel: label });
  status.replaceChildren(`${label}: ${got} of ${size} MB `, bar);
}

function stop() {
  pending.abort();
  status.replaceChildren("Stopped. A change starts the check again.");
  shown.replaceChildren();
  answer.ariaBusy = "false";
}

async function format() {
  const { signal } = new AbortController();
  for (const editor of editors) {
    const text = editor.text;
    try {
      const got = await perform({ task: "format", text, kat: job === "kat" }, signal);
      if (got.view === null) notice.textContent = `Not formatted: ${got.findings[0]?.message}.`;
      // What was typed in the meantime must not be lost.
      else if (editor.text === text && editors.includes(editor)) editor.replaceAll(got.view);
    } catch (error) {
      notice.textContent = error instanceof Error ? error.message : "";
    }
  }
}

async function share() {
  history.replaceState(null, "", work.toFragment(current()));
  try {
    await navigator.clipboard.writeText(location.href);
    notice.textContent = "The link is copied. It holds the whole text.";
  } catch {
    notice.textContent = "The link is in the address bar. It holds the whole text.";
  }
}

function followLink() {
  const fragment = location.hash;
  const sheet = work.fromFragment(fragment);
  if (sheet) return open(sheet);
  show(latest(job));
  if (fragment) notice.textContent = "This link is cut short or damaged, so it was not opened.";
}

const showJob = tabs(find("jobs", HTMLElement), (name) => work.isJob(name) && show(latest(name)));
const showView = tabs(find("views", HTMLElement), (name) => {
  view = name;
  check(0);
});
menu.onchange = () => {
  // Arrow keys go on from the chosen entry, so it stays chosen.
  const chosen = menu.value;
  open(JSON.parse(chosen));
  menu.value = chosen;
};
strict.onchange = () => changed(0);
total.onchange = () => changed(0);
find("share", HTMLElement).onclick = share;
find("format", HTMLElement).onclick = format;
find("stop", HTMLElement).onclick = stop;
window.onhashchange = followLink;
followLink();
