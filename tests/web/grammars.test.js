// The TextMate grammars, in the engine of VS Code.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { test } from "node:test";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";
import { inProject } from "./support.js";

await oniguruma.loadWASM(
  readFileSync(createRequire(import.meta.url).resolve("vscode-oniguruma/release/onig.wasm")),
);
const registry = new textmate.Registry({
  onigLib: Promise.resolve(oniguruma),
  loadGrammar: async (scope) =>
    JSON.parse(readFileSync(inProject(`lang/${scope.slice(7)}.tmLanguage.json`))),
});

/** The first word of each token's innermost scope. */
async function kinds(language, line) {
  const { tokens } = (await registry.loadGrammar(`source.${language}`)).tokenizeLine(line, null);
  const visible = tokens.filter((token) => line.slice(token.startIndex, token.endIndex).trim());
  return visible.map((token) => token.scopes.at(-1).split(".")[0]).join(" ");
}

test("tokens get their scopes", async () => {
  assert.equal(
    await kinds("imp", "IF iffy ≤ 10 // then"),
    "keyword variable keyword constant comment",
  );
  assert.equal(await kinds("imp", "{ f(año) }"), "keyword entity meta variable meta keyword");
  assert.equal(await kinds("imp", "for for := 1"), "keyword variable keyword constant");
  assert.equal(await kinds("imp", "{ break; }"), "source keyword source");
  assert.equal(await kinds("imp", "sum k in sum"), "keyword variable keyword variable");
  assert.equal(await kinds("kat", "check ab* = 1"), "keyword variable keyword keyword constant");
});

test("the grammars know the lexers' keywords", async () => {
  for (const [language, lexer] of [
    ["imp", "src/front/imp/lexer.rs"],
    ["kat", "src/front/kat/lexer.rs"],
  ]) {
    const tables = /const KEYWORDS.*?\};|const CONTEXTUAL.*?\];/gs;
    const table = readFileSync(inProject(lexer), "utf8").match(tables).join("");
    for (const [, word] of table.matchAll(/"(\w+)"/g)) {
      assert.match(await kinds(language, word), /^(keyword|storage|constant)$/, word);
    }
  }
});
