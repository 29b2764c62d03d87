// The server's two routes. The static playground has a file of its own in this one's place.

/** @import {Answer, Catalogue, Progress} from "./api.js" */

/** @returns {Promise<Catalogue>} */
export async function catalogue() {
  return (await fetch("api/catalogue")).json();
}

/**
 * Waits its turn if the server is busy.
 * @param {object} job
 * @param {AbortSignal} signal
 * @param {Progress} [_progress] Of what must load first, which here is nothing.
 * @returns {Promise<Answer>}
 */
export async function perform(job, signal, _progress) {
  const headers = { "Content-Type": "application/json" };
  const request = { method: "POST", headers, body: JSON.stringify(job), signal };
  for (;;) {
    const response = await fetch("api/job", request).catch(() => null);
    signal.throwIfAborted();
    if (!response) throw new Error("The server does not answer. Is `hoarekat serve` running?");
    if (response.ok) return response.json();
    if (response.status === 413) throw new Error("This is too long for the playground.");
    if (response.status !== 503) throw new Error(await response.text());
    await new Promise((resolve) => setTimeout(resolve, 1000 + 2000 * Math.random()));
  }
}
