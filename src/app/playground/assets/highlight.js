// Splits code into coloured runs.

import { make } from "./dom.js";

/**
 * @typedef {{start: number, end: number, style: string}} Run
 * @typedef {{keywords: Set<string>, contextual: Set<string>, tokens: RegExp}} Language
 */

const COMMENTS = String.raw`//.*|/\*[^]*?(?:\*/|$(?![^]))|^[ \t]*#.*`;
const BRACKETED_COMMENT = String.raw`|\(\*(?!\))[^]*?(?:\*\)|$(?![^]))`;
const OTHERS = String.raw`(?<word>[\p{L}_][\p{L}\p{M}\p{Nd}_]*|[∀∃⊤⊥])|(?<number>\d+)|(?<open>\{+|⦇|\(\|)|(?<close>\}+|⦈|\|\))`;
/** Braces around one of these are a block, and no assertion. */
const STATEMENT = /;|\+\+|[-+*]=|:=(?![^[]*\])|\b(?:skip|break|continue|return|call)\b/;
/** Before one of these, a word is a variable's name. */
const ASSIGNED = /^\s*(?::=|=|,|\+\+|[-+*]=)/;

/**
 * @param {string[]} keywords
 * @param {string[]} [words] For IMP, those that are keywords only where no name can stand.
 * @returns {Language}
 */
export function language(keywords, words) {
  const isImp = words !== undefined;
  const more = isImp
    ? [...keywords.map((word) => word.toUpperCase()), "True", "False", ..."∀∃⊤⊥"]
    : [];
  const comments = COMMENTS + (isImp ? BRACKETED_COMMENT : "");
  return {
    keywords: new Set([...keywords, ...more]),
    contextual: new Set(words?.flatMap((word) => [word, word.toUpperCase()])),
    tokens: new RegExp(`(?<comment>${comments})|${OTHERS}`, "gmu"),
  };
}

/** @type {Language} */
export const LLVM = {
  keywords: new Set(
    `define declare ret br switch unreachable phi select icmp call load store alloca getelementptr
    add sub mul udiv sdiv urem srem shl lshr ashr and or xor trunc zext sext freeze`.split(/\s+/),
  ),
  contextual: new Set(),
  tokens: /(?<comment>;.*)|[%@!#][-\w$.]+|[a-z_][\w.]*|(?<number>\d+)/gi,
};

/**
 * As the server judges it.
 * @param {string} text
 * @returns {boolean}
 */
export function isLlvm(text) {
  return (
    /^\s*([;@%]|(define|declare|target) |source_filename)/.test(text) &&
    /^\s*define .*@/m.test(text)
  );
}

/**
 * @param {string} text
 * @param {Language} language
 * @returns {Run[]}
 */
export function runs(text, { keywords, contextual, tokens }) {
  /** @type {Run[]} */
  const found = [];
  let opened = -1;
  let before = 0;
  for (const { 0: token, index: start, groups = {} } of text.matchAll(tokens)) {
    const end = start + token.length;
    if (groups.comment) found.push({ start, end, style: "comment" });
    if (groups.number) found.push({ start, end, style: "number" });
    const isSpecial = contextual.has(token) && !ASSIGNED.test(text.slice(end, end + 9));
    if (keywords.has(token) || isSpecial) found.push({ start, end, style: "keyword" });
    if (groups.open) [opened, before] = [start, found.length];
    if (groups.close && opened >= 0) {
      if (!STATEMENT.test(text.slice(opened, end))) {
        const inside = found.splice(before).filter((run) => run.style !== "number");
        found.push(...inside);
        found.push({ start: opened, end, style: "assertion" });
      }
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
