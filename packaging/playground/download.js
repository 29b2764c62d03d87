// Fetches and compiles a WebAssembly module. It comes compressed, since not every host compresses.

import { SIZES } from "./sizes.js";

/** @import {Progress} from "../../src/app/playground/assets/api.js" */

/**
 * Starts at once, and again at the next wait if it has failed.
 * @param {keyof typeof SIZES} name
 * @param {string} label
 */
export function download(name, label) {
  /** @type {Set<Progress>} */
  const watchers = new Set();
  /** @type {WebAssembly.Module | undefined} */
  let module;
  /** @type {Promise<WebAssembly.Module> | undefined} */
  let pending;
  let received = 0;

  const tell = () => {
    for (const watcher of watchers) watcher({ label, done: received, all: SIZES[name] });
  };

  async function fetchModule() {
    received = 0;
    const response = await fetch(new URL(`${name}.bin`, import.meta.url));
    if (!response.ok || !response.body) throw new Error(`status ${response.status}`);
    const counter = new TransformStream({
      transform(chunk, onward) {
        received += chunk.length;
        tell();
        onward.enqueue(chunk);
      },
    });
    const bytes = response.body.pipeThrough(counter).pipeThrough(new DecompressionStream("gzip"));
    const headers = { "Content-Type": "application/wasm" };
    module = await WebAssembly.compileStreaming(new Response(bytes, { headers }));
    return module;
  }

  /** @returns {Promise<WebAssembly.Module>} */
  function start() {
    pending ??= fetchModule().catch((error) => {
      pending = undefined;
      throw new Error(`${label} failed (${error.message}). Change the text to try again.`);
    });
    return pending;
  }

  /**
   * @param {AbortSignal} signal
   * @param {Progress} [progress]
   * @returns {Promise<WebAssembly.Module>}
   */
  async function wait(signal, progress = () => {}) {
    if (module) return module;
    /** @type {Progress} */
    const watcher = (state) => signal.aborted || progress(state);
    watchers.add(watcher);
    tell();
    return start().finally(() => {
      watchers.delete(watcher);
      watcher(undefined);
    });
  }

  // Whoever waits for it gets the error.
  start().catch(() => {});
  return { wait, loaded: () => module };
}
