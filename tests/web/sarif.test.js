// `--format sarif` against the standard's schema.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import Ajv from "ajv";
import { BINARY, inProject } from "./support.js";

const require = createRequire(import.meta.url);
const ajv = new Ajv({ schemaId: "auto", format: "full" });
ajv.addMetaSchema(require("ajv/lib/refs/json-schema-draft-04.json"));
const isValid = ajv.compile(require("@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json"));

function run(...args) {
  const log = JSON.parse(
    spawnSync(BINARY, [...args, "--format=sarif"], { cwd: inProject("") }).stdout,
  );
  assert.ok(isValid(log), ajv.errorsText(isValid.errors));
  assert.ok(!isValid({ ...log, version: "2" }));
  return log.runs[0];
}

test("every command's log is valid", () => {
  const kinds = (...args) => run(...args).results.map((result) => result.ruleId);
  const pair = ["before", "after"].map(
    (name) => `examples/optimisations/unroll-broken/${name}.imp`,
  );
  assert.deepEqual(kinds("verify", "examples/sum.imp"), []);
  assert.ok(kinds("verify", "examples/wrong", "missing.imp").includes("io"));
  assert.deepEqual(kinds("equiv", ...pair), ["difference"]);
  assert.deepEqual(kinds("kat", "-e", "ab = ba"), ["difference"]);
});

test("a result has its file, its place and its fix", (t) => {
  const folder = mkdtempSync(join(tmpdir(), "sarif"));
  t.after(() => rmSync(folder, { recursive: true }));
  const file = join(folder, "<script> & 100%.imp");
  writeFileSync(file, "{ 𝑦 ≤ 0 } x == 1 { x = 1 }");
  const [{ locations, fixes }] = run("verify", file).results;
  const { artifactLocation, region } = locations[0].physicalLocation;
  assert.equal(fileURLToPath(artifactLocation.uri), file);
  assert.deepEqual(region, { startLine: 1, startColumn: 13, endLine: 1, endColumn: 15 });
  assert.equal(fixes[0].artifactChanges[0].replacements[0].insertedContent.text, ":=");
});

test("rules and results have what GitHub requires", () => {
  const { tool, results } = run("verify", "examples/wrong", "missing.imp");
  assert.ok(tool.driver.rules.length > 3);
  for (const rule of tool.driver.rules) {
    assert.ok(rule.shortDescription.text && rule.fullDescription.text && rule.help.text, rule.id);
  }
  const regions = results.map((result) => result.locations[0].physicalLocation.region);
  assert.ok(regions.every((region) => region.startLine >= 1));
  assert.deepEqual(regions.at(-1), { startLine: 1, startColumn: 1, endLine: 1, endColumn: 1 });
});
