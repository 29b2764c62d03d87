// What the user has typed: kept in the browser, and carried by share links. Both hold sheets, whose
// form is described in docs/playground.md and must stay readable.

/**
 * @typedef {"verify" | "equiv" | "kat"} Job
 * @typedef {{job: Job, texts: string[], strict: boolean, total?: boolean}} Sheet
 */

/** @type {Record<Job, string[]>} */
export const FILES = {
  verify: ["program.imp"],
  equiv: ["before.imp", "after.imp"],
  kat: ["equations.kat"],
};

const PREFIX = "hoarekat.1.";
const MOST_EARLIER = 20;

/**
 * @param {unknown} name
 * @returns {name is Job}
 */
export function isJob(name) {
  return typeof name === "string" && Object.hasOwn(FILES, name);
}

/**
 * @param {unknown} value
 * @returns {value is Sheet}
 */
function isSheet(value) {
  const { job, texts } = /** @type {Partial<Sheet>} */ (value ?? {});
  const isText = (/** @type {unknown} */ text) => typeof text === "string";
  return (
    isJob(job) && Array.isArray(texts) && texts.length === FILES[job].length && texts.every(isText)
  );
}

/**
 * @param {string} key
 * @returns {unknown}
 */
function read(key) {
  try {
    return JSON.parse(localStorage.getItem(PREFIX + key) ?? "null");
  } catch {
    return null;
  }
}

/**
 * @param {string} key
 * @param {unknown} value
 * @returns {boolean} Whether the browser kept it.
 */
function write(key, value) {
  try {
    localStorage.setItem(PREFIX + key, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

/** @returns {Job} */
export function lastJob() {
  const job = read("job");
  return isJob(job) ? job : "verify";
}

/**
 * @param {Job} job
 * @returns {Sheet | undefined}
 */
export function saved(job) {
  return [read(job)].find(isSheet);
}

/**
 * @param {Sheet} sheet
 * @returns {boolean} Whether the browser kept it.
 */
export function save(sheet) {
  return write(sheet.job, sheet) && write("job", sheet.job);
}

/** @returns {Sheet[]} Those that an example or a link took the place of, the latest first. */
export function earlier() {
  const sheets = read("earlier");
  return Array.isArray(sheets) ? sheets.filter(isSheet) : [];
}

/** @param {Sheet} sheet */
export function putAside(sheet) {
  write(
    "earlier",
    [sheet, ...earlier().filter((other) => !same(sheet, other))].slice(0, MOST_EARLIER),
  );
}

/**
 * @param {Sheet} a
 * @param {Sheet} b
 * @returns {boolean}
 */
export function same(a, b) {
  return a.job === b.job && a.texts.every((text, at) => text === b.texts[at]);
}

/**
 * @param {Sheet} sheet
 * @returns {string}
 */
export function toFragment(sheet) {
  const bytes = Array.from(new TextEncoder().encode(JSON.stringify(sheet)), (byte) =>
    String.fromCharCode(byte),
  );
  return `#1.${btoa(bytes.join("")).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`;
}

/**
 * @param {string} fragment
 * @returns {Sheet | undefined}
 */
export function fromFragment(fragment) {
  if (!fragment.startsWith("#1.")) return undefined;
  try {
    const bytes = atob(fragment.slice(3).replaceAll("-", "+").replaceAll("_", "/"));
    const text = new TextDecoder().decode(Uint8Array.from(bytes, (byte) => byte.charCodeAt(0)));
    return [JSON.parse(text)].find(isSheet);
  } catch {
    return undefined;
  }
}
