// The shapes of a backend's answers.

/**
 * @typedef {string | boolean | Value[] | {[index: string]: Value}} Value
 * @typedef {Record<string, Value>} State
 * @typedef {{file?: string, line: number, column: number, end_line: number, end_column: number}} Place
 * @typedef {Place & {text: string, title?: string}} Mark
 * @typedef {{file: string, ending: string, state?: State, replay?: string}} Outcome
 * @typedef {Place & {
 *   kind: string, verdict?: string, message: string, label?: string, hint?: string, notes?: string[],
 *   related?: Mark[], fix?: Mark, inputs?: State, choices?: Value[], outcomes?: Outcome[], step?: number,
 *   procedure?: string
 * }} Finding
 * @typedef {{kind: string, name?: string, verdict: string, summary: string}} Unit
 * @typedef {{line: number, text: string, branch?: string, state: State}} Step
 * @typedef {{
 *   verdict: string, summary: string, failures: Finding[], notes?: string[], claim?: string,
 *   function?: string, line?: number, trace?: Step[], inferred?: Finding[], units?: Unit[]
 * }} Report
 * @typedef {{reports: Report[], findings: Finding[], view: string | null, drawing: string | null}} Answer
 * @typedef {{path: string, text: string, strict: boolean, total: boolean}} Example
 * @typedef {{examples: Example[], keywords: Record<"imp" | "contextual" | "kat", string[]>}} Catalogue
 * @typedef {(loading?: {label: string, done: number, all: number}) => void} Progress
 */

/**
 * A value as `run` reads it.
 * @param {Value} value
 * @returns {string}
 */
export function show(value) {
  if (Array.isArray(value)) return `[${value.map(show).join(", ")}]`;
  if (typeof value !== "object") return String(value);
  const cells = Object.entries(value).map(([index, cell]) => `${index}: ${show(cell)}`);
  return `{${cells.join(", ")}}`;
}

/**
 * @param {Finding} finding
 * @returns {"error" | "warning"}
 */
export function severity(finding) {
  return finding.verdict && finding.verdict !== "unknown" ? "error" : "warning";
}
