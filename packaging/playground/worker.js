// Does the page's jobs, one at a time.

import { __wbg_reset_state, initSync, perform } from "./core.js";
import * as z3 from "./z3.js";

/**
 * @import {Answer} from "../../src/app/playground/assets/api.js"
 * @typedef {{job: object, core: WebAssembly.Module, solver?: WebAssembly.Module}} Order
 * @typedef {{answer: Answer} | {needsSolver: true} | {fault: string}} Reply
 */

/**
 * @param {Order} order
 * @returns {Promise<Reply>}
 */
async function attend({ job, core, solver }) {
  try {
    if (solver) await z3.start(solver);
    initSync({ module: core });
    // Each job starts afresh, so that its answer never depends on the jobs before it.
    __wbg_reset_state();
    const { memory, __wbindgen_malloc } = initSync({ module: core });
    const text = z3.serving(memory, __wbindgen_malloc, () => perform(JSON.stringify(job)));
    return { answer: JSON.parse(text) };
  } catch (error) {
    if (error instanceof z3.NotStarted) return { needsSolver: true };
    const isDeep = error instanceof Error && /call stack|recursion/.test(error.message);
    return { fault: isDeep ? "this is nested too deeply" : `the check broke off (${error})` };
  }
}

self.onmessage = async ({ data }) => postMessage(await attend(data));
