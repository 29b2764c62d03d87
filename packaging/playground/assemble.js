// Completes a folder in which wasm-bindgen has left the core: the page, z3 and the examples.

import { copyFileSync, cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";

/** A host's own policy is not known, so the page brings one. */
const POLICY =
  "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; style-src 'self' 'unsafe-inline'; " +
  "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'";

const Z3_IMPORT = /import \* as (\w+) from ["']env["']/g;

/** @type {(path: string) => URL} */
const own = (path) => new URL(path, import.meta.url);
/** @type {(name: string) => string} */
const inSite = (name) => join(String(process.argv[2]), name);

/** @type {(name: string, old: RegExp, text: string) => void} */
function edit(name, old, text) {
  const before = readFileSync(inSite(name), "utf8");
  if (!old.test(before)) throw new Error(`${name} has no ${old}`);
  writeFileSync(inSite(name), before.replace(old, text));
}

/** @type {(name: string, module: Uint8Array) => number} */
function compress(name, module) {
  const bytes = gzipSync(module, { level: 9 });
  writeFileSync(inSite(`${name}.bin`), bytes);
  return bytes.length;
}

const z3 = "node_modules/z3-solver";
cpSync(own("../../src/app/playground/assets"), inSite("."), { recursive: true });
for (const [name, path] of Object.entries({
  "theme.css": "../../src/explain/theme.css",
  "drawings.css": "../../src/explain/drawings.css",
  "LICENSE.txt": "../../LICENSE",
  "LICENSE-z3.txt": `${z3}/LICENSE.txt`,
  "z3-built.js": `${z3}/build/z3-built.js`,
  ...Object.fromEntries(["backend.js", "download.js", "worker.js", "z3.js"].map((js) => [js, js])),
}))
  copyFileSync(own(path), inSite(name));

// With the examples in a file, the page can show before any WebAssembly has come. They need no z3.
const core = readFileSync(inSite("core_bg.wasm"));
const glue = readFileSync(inSite("core.js"), "utf8");
const alone = glue.replace(Z3_IMPORT, "const $1 = new Proxy({}, { get: () => () => 0 })");
const { initSync, catalogue } = await import(`data:text/javascript,${encodeURIComponent(alone)}`);
initSync({ module: core });
writeFileSync(inSite("catalogue.json"), catalogue());

edit("z3-built.js", /\nif \(typeof exports === .*/s, "\nexport default initZ3;\n");
edit("core.js", Z3_IMPORT, 'import { calls as $1 } from "./z3.js"');
edit(
  "index.html",
  /<meta charset.*/,
  `$&\n    <meta http-equiv="Content-Security-Policy" content="${POLICY}">`,
);

rmSync(inSite("core_bg.wasm"));
const solver = readFileSync(own(`${z3}/build/z3-built.wasm`));
const sizes = { core: compress("core", core), solver: compress("solver", solver) };
writeFileSync(inSite("sizes.js"), `export const SIZES = ${JSON.stringify(sizes)};\n`);
