// What only the static playground has. `.ci/playground` builds the folder and runs these.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { address, editor, says, visit } from "./browser.js";
import { BINARY, inProject } from "./support.js";

const NEEDS_Z3 = "{ x > 0 } y := x * x - 2 { y > 0 }";

/** Asks the page's own backend, as its editor would. */
const verdicts = (page, job) =>
  page.evaluate(async (own) => {
    const { perform } = await import("./backend.js");
    const { reports } = await perform(own, new AbortController().signal);
    return reports.map((report) => report.verdict);
  }, job);

test("every example gets the verdict that it gets natively", async (t) => {
  const page = await visit(t);
  assert.equal(await page.evaluate(() => crossOriginIsolated), false);
  const names = readdirSync(inProject("examples"), { recursive: true }).sort();
  const paths = names.filter((name) => /(?<!after)\.(imp|kat|ll)$/.test(name));
  assert.ok(paths.length > 60);
  const [native, inBrowser] = [{}, {}];
  for (const name of paths) {
    const path = inProject(`examples/${name}`);
    const other = path.replace(/before(\.\w+)$/, "after$1");
    const task = other !== path ? "equiv" : name.endsWith(".kat") ? "kat" : "verify";
    const [text, after] = [path, other].map((own) => readFileSync(own, "utf8"));
    const flags = ["--strict", "--total"].filter((own) => text.includes(`// flags: ${own}`));
    const files = task === "equiv" ? [path, other] : [path];
    const { stdout } = spawnSync(BINARY, [task, ...files, ...flags, "--format=json"]);
    const lines = String(stdout).trim().split("\n");
    native[name] = lines.map((line) => JSON.parse(line).verdict);
    const [strict, total] = ["--strict", "--total"].map((own) => flags.includes(own));
    inBrowser[name] = await verdicts(page, { task, text, after, strict, total }).catch(String);
  }
  assert.deepEqual(inBrowser, native);
});

test("a short proof does not wait for z3, and a longer one shows it loading", async (t) => {
  const page = await visit(t, "about:blank");
  let release;
  const held = new Promise((resolve) => {
    release = resolve;
  });
  await page.route("**/solver.bin", (route) => held.then(() => route.continue()));
  await page.goto(address);
  await says(page, "verified");
  await editor(page).fill(NEEDS_Z3);
  await page.getByRole("progressbar", { name: "Loading z3" }).waitFor();
  assert.match(await page.locator("#status").innerText(), /0\.0 of \d+\.\d MB/);
  release();
  await says(page, "refuted");
});

test("a download that is cut short is reported, and tried again", async (t) => {
  const page = await visit(t, "about:blank");
  await page.route("**/solver.bin", (route) => route.fulfill({ body: Buffer.from([31, 139]) }));
  await page.goto(address);
  await editor(page).fill(NEEDS_Z3);
  await page.locator("#status", { hasText: "Loading z3 failed" }).waitFor();
  await page.unrouteAll();
  await editor(page).fill(`${NEEDS_Z3} `);
  await says(page, "refuted");
});

test("large numbers, arrays and bits reach z3 and come back", async (t) => {
  const page = await visit(t);
  const large = "123456789012345678901234567890";
  for (const [text, right, wrong] of [
    [`{ 3 * x = ${large} } skip { x = _ }`, "41152263004115226300411522630", "2"],
    ["{ x = -5000000000 } skip { x * x > _ }", "5000000000", `${large}`],
    ["var x: u32 y := bitand(x, 12) { y <= _ }", "12", "11"],
    ["{ len(a) > 2 && forall k. 0 <= k < len(a) -> a[k] = k * k } skip { a[2] = _ }", "4", "2"],
  ]) {
    const check = (value) => verdicts(page, { task: "verify", text: text.replace("_", value) });
    assert.deepEqual([await check(right), await check(wrong)], [["verified"], ["refuted"]], text);
  }
});

test("the core imports no function of z3 whose pointers are not provided for", async (t) => {
  const page = await visit(t);
  const imported = await page.evaluate(async () => {
    const { download } = await import("./download.js");
    const core = await download("core", "").wait(new AbortController().signal);
    return WebAssembly.Module.imports(core).filter((own) => own.module === "env");
  });
  const table = readFileSync(inProject("src/smt/z3/deferred.rs"), "utf8");
  const rows = [...table.matchAll(/^ {4}fn(\(.*?\)[^:]*):([^;]+);/gms)];
  const glue = readFileSync(inProject("packaging/playground/z3.js"), "utf8");
  assert.ok(imported.length > 100);
  for (const { name } of imported) {
    const signature = rows.find((row) => row[2].split(/\s+/).includes(name))?.[1];
    assert.ok(signature, name);
    const letter = (own) =>
      ({ Z3_string: "s", "*mut i64": "8", "*mut Z3_ast": "4" })[own] ??
      (own[0] === "*" ? "a" : ".");
    const letters = [...signature.matchAll(/\w: ([^,)]+)/g)].map((own) => letter(own[1])).join("");
    const wanted = letters + (signature.endsWith("Z3_string") ? ">s" : "");
    const listed = glue.match(`${name}: "(.*)"`)?.[1];
    assert.equal(listed, /[^.]/.test(wanted) ? wanted : undefined, name);
  }
});
