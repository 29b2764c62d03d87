// Takes the place of the page's `backend.js` where there is no server: jobs run in a worker.

import { download } from "./download.js";

/**
 * @import {Answer, Catalogue, Progress} from "../../src/app/playground/assets/api.js"
 * @import {Order, Reply} from "./worker.js"
 * @typedef {{worker?: Worker, free: Promise<unknown>}} Lane A worker, and when it has done its jobs.
 */

/** Work limits a job as it does natively. This is for when z3 ignores that. */
const DEADLINE = 90_000;
/** A job that is no longer wanted gets this long to end, since a new worker is slow to start. */
const GRACE = 400;

const core = download("core", "Loading hoarekat");
const solver = download("solver", "Loading z3");

/**
 * Formatting has a worker of its own, so that it never waits for a check.
 * @type {Record<"check" | "format", Lane>}
 */
const lanes = { check: { free: Promise.resolve() }, format: { free: Promise.resolve() } };

/** @returns {Promise<Catalogue>} */
export async function catalogue() {
  return (await fetch(new URL("catalogue.json", import.meta.url))).json();
}

/**
 * Many jobs need no z3, so each is tried without it while it loads.
 * @param {{task: string}} job
 * @param {AbortSignal} signal
 * @param {Progress} [progress]
 * @returns {Promise<Answer>}
 */
export async function perform(job, signal, progress) {
  const lane = job.task === "format" ? lanes.format : lanes.check;
  const order = { job, core: await core.wait(signal, progress) };
  const loaded = lane === lanes.check ? solver.loaded() : undefined;
  let reply = await queue(lane, { ...order, solver: loaded }, signal);
  if ("needsSolver" in reply)
    reply = await queue(lane, { ...order, solver: await solver.wait(signal, progress) }, signal);
  if ("answer" in reply) return reply.answer;
  const why = "fault" in reply ? reply.fault : "z3 is missing";
  throw new Error(
    `There is no answer in the browser: ${why}. The command \`hoarekat\` has more room.`,
  );
}

/**
 * @param {Lane} lane
 * @param {Order} order
 * @param {AbortSignal} signal
 * @returns {Promise<Reply>}
 */
async function queue(lane, order, signal) {
  const turn = lane.free.then(() =>
    signal.aborted ? { fault: "stopped" } : run(lane, order, signal),
  );
  lane.free = turn;
  const reply = await turn;
  signal.throwIfAborted();
  return reply;
}

/**
 * @param {Lane} lane
 * @param {Order} order
 * @param {AbortSignal} signal
 * @returns {Promise<Reply>}
 */
function run(lane, order, signal) {
  lane.worker ??= new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  const own = lane.worker;
  return new Promise((resolve) => {
    const timers = [setTimeout(() => end({ fault: "it took too long" }), DEADLINE)];
    const stop = () => timers.push(setTimeout(() => end({ fault: "stopped" }), GRACE));
    /** @param {Reply} reply */
    function end(reply) {
      timers.forEach(clearTimeout);
      signal.removeEventListener("abort", stop);
      own.onmessage = own.onerror = null;
      // z3 may have been left in the middle of a call.
      if ("fault" in reply) {
        own.terminate();
        lane.worker = undefined;
      }
      resolve(reply);
    }
    signal.addEventListener("abort", stop);
    own.onmessage = ({ data }) => end(data);
    own.onerror = ({ message }) => end({ fault: message ?? "the worker did not load" });
    own.postMessage(order);
  });
}
