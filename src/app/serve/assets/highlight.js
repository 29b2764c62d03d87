// Splits code into coloured runs.

import { make } from "./dom.js";

/**
 * @typedef {{start: number, end: number, style: string}} Run
 * @typedef {{keywords: Set<string>, tokens: RegExp}} Language
 */

const COMMENTS = String.raw`//.*|/\*[^]*?(?:\*/|$(?![^]))|^[ \t]*#.*`;
const BRACKETED_COMMENT = String.raw`|\(\*(?!\))[^]*?(?:\*\)|$(?![^]))`;
const OTHERS = String.raw`(?<word>[\p{L}_][\p{L}\p{M}\p{Nd}_]*|[∀∃⊤⊥])|(?<number>\d+)|(?<open>\{+|⦇|\(\|)|(?<close>\}+|⦈|\|\))`;

/**
 * @param {string[]} keywords
 * @param {boolean} isImp
 * @returns {Language}
 */
export function language(keywords, isImp) {
  const more = isImp
    ? [...keywords.map((word) => word.toUpperCase()), "True", "False", ..."∀∃⊤⊥"]
    : [];
  const comments = COMMENTS + (isImp ? BRACKETED_COMMENT : "");
  return {
    keywords: new Set([...keywords, ...more]),
    tokens: new RegExp(`(?<comment>${comments})|${OTHERS}`, "gmu"),
  };
}

/**
 * @param {string} text
 * @param {Language} language
 * @returns {Run[]}
 */
export function runs(text, { keywords, tokens }) {
  /** @type {Run[]} */
  const found = [];
  let opened = -1;
  for (const { 0: token, index: start, groups = {} } of text.matchAll(tokens)) {
    const end = start + token.length;
    if (groups.comment) found.push({ start, end, style: "comment" });
    if (groups.number && opened < 0) found.push({ start, end, style: "number" });
    if (keywords.has(token)) found.push({ start, end, style: "keyword" });
    if (groups.open) opened = start;
    if (groups.close && opened >= 0) {
      found.push({ start: opened, end, style: "assertion" });
      opened = -1;
    }
  }
  return found;
}

/**
 * An element for each line. Runs may overlap and may cross lines.
 * @param {string} text
 * @param {Run[]} runs
 * @returns {HTMLElement[]}
 */
export function paint(text, runs) {
  const styles = Array.from({ length: text.length }, () => "");
  for (const { start, end, style } of runs) {
    for (let at = start; at < Math.min(end, text.length); at++) styles[at] += ` ${style}`;
  }
  let at = 0;
  return text.split("\n").map((line) => {
    const element = make("div", { className: "line" });
    const end = at + line.length;
    while (at < end) {
      const start = at;
      while (at < end && styles[at] === styles[start]) at++;
      element.append(make("span", { className: styles[start] }, text.slice(start, at)));
    }
    at++;
    return element;
  });
}
