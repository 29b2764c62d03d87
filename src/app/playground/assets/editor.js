// A text area with transparent letters, over a coloured copy of its text. Typing, undo, selection
// and screen readers so work as in any text area.

import { severity } from "./api.js";
import { make } from "./dom.js";
import { isLlvm, LLVM, paint, runs } from "./highlight.js";

/**
 * @import {Finding, Place} from "./api.js"
 * @import {Language} from "./highlight.js"
 */

export class Editor {
  /** @type {Finding[]} */
  #findings = [];
  #current = 0;
  #copy = make("div", { className: "copy", ariaHidden: "true" });
  #area = make("textarea", { spellcheck: false, autocapitalize: "off", autocomplete: "off" });
  #scroller = make("div", { className: "scroller" }, make("div", {}, this.#copy, this.#area));
  #language;
  #heading = make("h2", {});

  /**
   * @param {string} name What reports call the file.
   * @param {string} text
   * @param {Language} language
   * @param {() => void} onChange
   */
  constructor(name, text, language, onChange) {
    this.name = name;
    this.#language = language;
    this.element = make("div", { className: "editor" }, this.#heading, this.#scroller);
    this.#area.ariaLabel = name;
    this.#area.value = text;
    this.#area.oninput = () => {
      this.mark([]);
      onChange();
    };
    this.#area.onkeydown = (event) => this.#keepIndent(event);
    this.mark([]);
  }

  /** @returns {string} */
  get text() {
    return this.#area.value;
  }

  /**
   * @param {string | undefined} file As a report names it.
   * @returns {boolean}
   */
  is(file) {
    return file?.replace(".ll", ".imp") === this.name;
  }

  /** @param {Finding[]} findings */
  mark(findings) {
    this.#findings = findings.filter((finding) => finding.line > 0);
    this.#current = 0;
    const underlines = this.#findings.map((finding) => {
      const [start, end] = this.#range(finding);
      // A place between two characters is shown by the one before it.
      return {
        start: Math.max(0, Math.min(start, end - 1)),
        end,
        style: `${severity(finding)}-text`,
      };
    });
    const language = isLlvm(this.text) ? LLVM : this.#language;
    this.#heading.textContent = language === LLVM ? this.name.replace(".imp", ".ll") : this.name;
    const lines = paint(this.text, [...runs(this.text, language), ...underlines]);
    for (const finding of this.#findings) {
      const line = lines[finding.line - 1];
      if (line?.className !== "line") continue;
      line.classList.add(severity(finding));
      line.append(make("span", { className: "remark" }, finding.label ?? finding.message));
    }
    this.#copy.replaceChildren(...lines);
  }

  /**
   * Marks the line that a run has got to, or with 0 none.
   * @param {number} number
   */
  follow(number) {
    this.#copy.children[this.#current - 1]?.classList.remove("current");
    this.#current = number;
    const line = this.#copy.children[number - 1];
    if (!(line instanceof HTMLElement)) return;
    line.classList.add("current");
    this.#scroller.scrollTop = line.offsetTop - this.#scroller.clientHeight / 2;
  }

  /** @param {Place} place */
  select(place) {
    this.#area.focus({ preventScroll: true });
    this.#area.setSelectionRange(...this.#range(place));
    this.#copy.children[place.line - 1]?.scrollIntoView({ block: "nearest" });
  }

  /**
   * @param {Place} place
   * @param {string} text
   */
  replace(place, text) {
    this.select(place);
    this.#type(text);
  }

  /** @param {string} text */
  replaceAll(text) {
    if (text === this.text) return;
    const [caret, top] = [this.#area.selectionStart, this.#scroller.scrollTop];
    this.#area.focus({ preventScroll: true });
    this.#area.select();
    this.#type(text);
    this.#area.setSelectionRange(caret, caret);
    this.#scroller.scrollTop = top;
  }

  /** @param {string} text */
  #type(text) {
    // Only this deprecated call leaves an edit that can be undone.
    if (document.execCommand("insertText", false, text)) return;
    const area = this.#area;
    area.setRangeText(text, area.selectionStart, area.selectionEnd, "end");
    area.dispatchEvent(new Event("input"));
  }

  /** @param {KeyboardEvent} event */
  #keepIndent(event) {
    if (event.key !== "Enter" || event.isComposing || event.ctrlKey || event.metaKey) return;
    const before = this.text.slice(0, this.#area.selectionStart);
    const indent = before.slice(before.lastIndexOf("\n") + 1).match(/^[ \t]+/);
    if (!indent) return;
    event.preventDefault();
    this.#type(`\n${indent[0]}`);
  }

  /**
   * Reports count code points, skip a byte-order mark, and know more line ends than a text area.
   * @param {Place} place
   * @returns {[number, number]}
   */
  #range(place) {
    const text = this.text.replace(/^\ufeff+/, "");
    const lines = text.split(/[\n\u0085\u2028\u2029]/);
    /** @type {(line: number, column: number) => number} */
    const offset = (line, column) => {
      const before = [...(lines[line - 1] ?? "")].slice(0, column - 1).join("");
      return (
        this.text.length - text.length + [...lines.slice(0, line - 1), before].join("\n").length
      );
    };
    return [offset(place.line, place.column), offset(place.end_line, place.end_column)];
  }
}
