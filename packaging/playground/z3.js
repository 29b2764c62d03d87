// Passes the core's calls of z3's C functions on to npm's build of z3. This is trusted code.
//
// The two modules have separate memories. A handle means nothing to the core and passes as it is, but
// what a real pointer points to is copied.
//
// Each call is made directly and z3 never starts a thread, so no memory is shared between workers.
// The page therefore needs none of the headers that isolate it, which static hosts cannot set.

import initZ3 from "./z3-built.js";

/**
 * The functions that take or give real pointers, with a letter for each argument: `s` is a string, `a`
 * an array of handles whose length comes just before it, `4` and `8` are room for that many bytes of
 * result, and `.` is anything else. `>s` gives a string.
 * @type {Record<string, string>}
 */
const POINTERS = {
  Z3_ast_to_string: "..>s",
  Z3_get_full_version: ">s",
  Z3_get_numeral_int64: "..8",
  Z3_get_symbol_string: "..>s",
  Z3_global_param_set: "ss",
  Z3_mk_add: "..a",
  Z3_mk_and: "..a",
  Z3_mk_app: "...a",
  Z3_mk_exists_const: "...a.a.",
  Z3_mk_forall_const: "...a.a.",
  Z3_mk_func_decl: "...a.",
  Z3_mk_mul: "..a",
  Z3_mk_numeral: ".s.",
  Z3_mk_or: "..a",
  Z3_mk_string_symbol: ".s",
  Z3_mk_sub: "..a",
  Z3_mk_tactic: ".s",
  Z3_model_eval: "....4",
  Z3_solver_get_reason_unknown: "..>s",
  Z3_sort_to_string: "..>s",
  Z3_stats_get_key: "...>s",
  Z3_update_param_value: ".ss",
};

/**
 * @typedef {(...values: number[]) => number} Call
 * @typedef {{exports: WebAssembly.Exports, memory: WebAssembly.Memory}} Solver
 */

/** @type {Solver | undefined} */
let solver;
/** @type {{memory: WebAssembly.Memory, allocate: Call, contexts: Set<number>, strings: Map<string, number>}} */
let job;

/** The core has called z3 before that was loaded. */
export class NotStarted extends Error {}

/** @param {WebAssembly.Module} module */
export async function start(module) {
  if (solver) return;
  /** @type {Solver | undefined} */
  let made;
  await new Promise((resolve, reject) => {
    initZ3({
      printErr: () => {},
      instantiateWasm(imports, done) {
        const memory = /** @type {WebAssembly.Memory} */ (imports.env?.memory);
        WebAssembly.instantiate(module, imports)
          .then((instance) => {
            made = { exports: instance.exports, memory };
            done(instance, module);
          })
          .catch(reject);
        return {};
      },
    }).then(resolve, reject);
  });
  solver = made;
}

/**
 * Does `work` for one instance of the core, and frees what that has left in z3.
 * @template T
 * @param {WebAssembly.Memory} memory
 * @param {Call} allocate
 * @param {() => T} work
 * @returns {T}
 */
export function serving(memory, allocate, work) {
  job = { memory, allocate, contexts: new Set(), strings: new Map() };
  const result = work();
  for (const context of job.contexts) call("Z3_del_context", context);
  return result;
}

/** @type {(name: string, ...values: number[]) => number} */
function call(name, ...values) {
  if (!solver) throw new NotStarted();
  const result = /** @type {Call} */ (solver.exports[name])(...values);
  if (name === "Z3_mk_context_rc") job.contexts.add(result);
  if (name === "Z3_del_context") job.contexts.delete(Number(values[0]));
  return result;
}

/**
 * A pointer comes as a signed number. Without a length, this is a string with its final 0.
 * @param {WebAssembly.Memory} memory
 * @param {number} pointer
 * @param {number} [length]
 * @returns {Uint8Array}
 */
function bytes(memory, pointer, length) {
  if (length === 0) return new Uint8Array();
  const rest = new Uint8Array(memory.buffer, pointer >>> 0);
  return rest.subarray(0, length ?? rest.indexOf(0) + 1);
}

/** @type {(name: string, letters: string, values: number[]) => number} */
function callCopying(name, letters, values) {
  if (!solver) throw new NotStarted();
  const { memory } = solver;
  /** @type {(() => void)[]} */
  const afterwards = [];
  const passed = values.map((value, at) => {
    const letter = letters[at];
    if (letter === ".") return value;
    const length = letter === "a" ? 4 * Number(values[at - 1]) : Number(letter) || undefined;
    const own = bytes(job.memory, value, length);
    const copy = call("malloc", own.length + 1);
    if (!copy) throw new RangeError("z3 is out of memory");
    bytes(memory, copy, own.length).set(own);
    afterwards.push(() => {
      if (Number(letter)) own.set(bytes(memory, copy, own.length));
      call("free", copy);
    });
    return copy;
  });
  const result = call(name, ...passed);
  for (const step of afterwards) step();
  return letters.endsWith(">s") && result ? kept(bytes(memory, result).slice()) : result;
}

/**
 * A string in the core's memory, which lasts for the job. The same few come again and again.
 * @param {Uint8Array} text
 * @returns {number}
 */
function kept(text) {
  const key = text.join();
  const pointer = job.strings.get(key) ?? job.allocate(text.length, 1);
  bytes(job.memory, pointer, text.length).set(text);
  job.strings.set(key, pointer);
  return pointer;
}

/** What the core imports. */
export const calls = new Proxy(
  {},
  {
    /** @type {(target: object, name: string) => Call} */
    get(_, name) {
      // This build lacks it. The core only ever asks that errors be ignored, and then gets null handles.
      if (name === "Z3_set_error_handler")
        return (context) => call("set_noop_error_handler", context);
      const letters = POINTERS[name];
      return (...values) => (letters ? callCopying(name, letters, values) : call(name, ...values));
    },
  },
);
