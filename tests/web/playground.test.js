// Drives the page, as `hoarekat serve` has it or as the static folder does.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { address, editor, says, tab, visit } from "./browser.js";
import { inProject } from "./support.js";

const WRONG = "{ n ≥ 0 }\ns := n - 1\n{ s ≥ 0 }";
const RIGHT = WRONG.replace("- 1", "+ 1");

test("a wrong program shows its input, is mended, and is shared", async (t) => {
  const page = await visit(t);
  await says(page, "verified");
  await editor(page).clear();
  await editor(page).pressSequentially(WRONG);
  await says(page, "refuted");
  assert.match(await page.locator("article").innerText(), /the run starts with n = 0/);
  assert.equal((await page.locator(".error-text").allTextContents()).join(""), "s ≥ 0");

  await page.getByText("Step through the run").click();
  const row = () => page.locator("tr[aria-current] td").allTextContents();
  await page.getByRole("button", { name: "Next" }).click();
  assert.deepEqual(await row(), ["2", "s := n - 1", "0", "-1"]);
  await page.getByRole("slider").press("End");
  assert.equal((await row())[1], "the program breaks its postcondition");

  await editor(page).fill(RIGHT);
  await says(page, "verified");
  await page.getByLabel("strict").check();
  await page.getByRole("button", { name: "Share" }).click();
  const other = await visit(t, page.url());
  await says(other, "verified");
  assert.equal(await editor(other).inputValue(), RIGHT);
  assert.ok(await other.getByLabel("strict").isChecked());
});

test("two LLVM modules are compared, and a difference is stepped through", async (t) => {
  const page = await visit(t);
  await tab(page, "equiv");
  await page.getByLabel("Examples").selectOption({ label: "llvm/unroll" });
  await says(page, "refines");
  await page.getByRole("heading", { name: "after.ll" }).waitFor();
  await page.getByLabel("Examples").selectOption({ label: "llvm/unroll-broken" });
  await says(page, "different");
  assert.match((await page.locator(".error-text").allTextContents()).join(""), /add nsw/);
  await page.getByText("Step through the run").last().click();
  await page.getByRole("slider").press("End");
  assert.match(await page.locator("tr[aria-current]").innerText(), /ret i32 %result/);
});

test("work survives a reload, an example and a link", async (t) => {
  const page = await visit(t);
  await editor(page).fill(WRONG);
  await tab(page, "kat");
  await page.reload();
  await tab(page, "verify");
  assert.equal(await editor(page).inputValue(), WRONG);
  await page.getByLabel("Examples").selectOption({ label: "gcd.imp" });
  await page.getByLabel("Examples").selectOption({ label: "{ n ≥ 0 } s := n - 1 { s ≥ 0 }" });
  assert.equal(await editor(page).inputValue(), WRONG);
  await page.goto(`${address}#1.eyJqb2Ii`);
  await page.getByText("cut short or damaged").waitFor();
  assert.equal(await editor(page).inputValue(), WRONG);
});

test("the first release's links open", async (t) => {
  const links = readFileSync(inProject("tests/stored/release-1/links.txt"), "utf8").trim();
  let page;
  for (const link of links.split("\n").reverse()) {
    const [verdict, fragment] = link.split(" ");
    page = await visit(t, address + fragment);
    await says(page, verdict);
  }
  assert.equal(await editor(page, "after.imp").inputValue(), "// ¿twice?\ny ≔ x × x");
  await page.getByText("Step through the run").last().click();
  assert.match(await page.locator("table").innerText(), /y ≔ x × x/);
});

test("each view shows, and users' text stays text", async (t) => {
  const page = await visit(t);
  const comment = "<script>x</script> <img src=x> & 100%";
  await editor(page).fill(`// ${comment}\n${WRONG}`);
  for (const [name, text] of [
    ["Outline", "// FAILS"],
    ["Tree", "NOT VALID"],
    ["Conditions", "1. NOT VALID"],
    ["KAT", "assume {pre} p1 {post}"],
    ["Coq", "Lemma postcondition_4"],
    ["SMT", "(check-sat)"],
    ["LaTeX", "\\begin{document}"],
  ]) {
    await tab(page, name);
    await page.locator("[aria-busy=false] #view", { hasText: text }).waitFor();
    assert.equal(await page.locator("main img, main script").count(), 0);
  }
  await tab(page, "Page");
  const frame = page.frameLocator("iframe");
  await frame.getByText("does not imply").waitFor();
  assert.equal(await frame.getByText(comment).count(), 2);
  assert.equal(await frame.locator("img, script").count(), 0);
});

test("the tree folds and marks its source, in the playground and on the page", async (t) => {
  const page = await visit(t);
  await says(page, "verified");
  const step = (root) => root.locator(".conclusion label", { hasText: "} z := 0 {" });
  const folds = async (root) => {
    const [fold, premise] = [".fold", ".leaf"].map((name) => root.locator(name).first());
    await fold.click();
    assert.equal(await premise.isVisible(), false);
    await fold.click();
    assert.equal(await premise.isVisible(), true);
    await step(root).click();
  };
  await tab(page, "Tree");
  await folds(page);
  const selected = (area) => area.value.slice(area.selectionStart, area.selectionEnd);
  assert.equal(await editor(page).evaluate(selected), "z := 0;");

  await tab(page, "KAT");
  await page.getByRole("img", { name: "bisimulation" }).waitFor();
  await tab(page, "Page");
  const frame = page.frameLocator("iframe");
  await folds(frame);
  const marked = (lines) =>
    lines
      .filter((own) => getComputedStyle(own).backgroundColor !== "rgba(0, 0, 0, 0)")
      .map((own) => own.textContent);
  assert.deepEqual(await frame.locator(".line").evaluateAll(marked), ["z := 0;"]);
});

test("no view is wider than a narrow window", async (t) => {
  const page = await visit(t, address, { viewport: { width: 380, height: 700 } });
  for (const [name, text] of [
    ["Tree", "consequence"],
    ["Conditions", "==>"],
    ["KAT", "bisimulation"],
  ]) {
    await tab(page, name);
    await page.locator("[aria-busy=false] #view", { hasText: text }).waitFor();
    const overflow = (view) => view.scrollWidth - view.clientWidth;
    assert.equal(await page.locator("#view").evaluate(overflow), 0, name);
  }
});

test("strict, fixes and equations", async (t) => {
  const page = await visit(t);
  await editor(page).fill("{ k = 1 } x := 0 { x = 0 } skip { k = 1 }");
  await says(page, "verified");
  await page.getByLabel("strict").check();
  await says(page, "unproved");
  await editor(page).fill("/* 𝑥 */ x == 1 { x = 1 }");
  await page.getByRole("button", { name: "Apply the fix" }).click();
  await says(page, "verified");
  assert.equal(await editor(page).inputValue(), "/* 𝑥 */ x := 1 { x = 1 }");
  await tab(page, "kat");
  await editor(page, "equations.kat").fill("check a* = a*a*\ncheck ab = ba");
  await says(page, "fails");
  assert.match(await page.locator(".line.error").innerText(), /ab = ba/);
});

test("one click inserts an invariant, or repairs one", async (t) => {
  const page = await visit(t);
  const loop = (clause) => `{ n >= 0 } i := 0; while i < n${clause} do i := i + 1 end { i = n }`;
  for (const [before, name, after] of [
    ["", "Insert the invariant", " invariant i <= n"],
    [" invariant i >= 0", "Repair the invariant", " invariant i >= 0 && i <= n"],
  ]) {
    await editor(page).fill(loop(before));
    await page.getByRole("button", { name }).click();
    assert.equal(await editor(page).inputValue(), loop(after));
    await says(page, "verified");
  }
});

test("procedures are stepped through, and total correctness is a switch", async (t) => {
  const page = await visit(t);
  await editor(page).fill("procedure f(x: int) returns (y: int) ensures y > x do y := x end");
  await says(page, "refuted");
  await page.getByText("Step through the run").click();
  assert.match(await page.locator("table").innerText(), /y := x/);
  await editor(page).fill("while x != 0 do skip end { x = 0 }");
  await says(page, "verified");
  await page.getByLabel("total").check();
  await says(page, "refuted");
});

test("a failing schedule is stepped through", async (t) => {
  const page = await visit(t);
  await page.getByLabel("Examples").selectOption({ label: "parallel/lost-update.imp" });
  await says(page, "refuted");
  await page.getByText("Step through the run").click();
  await page.getByRole("slider").press("End");
  const steps = await page.locator("tbody td:nth-child(2)").allTextContents();
  assert.deepEqual(steps.slice(1, 3).sort(), ["branch 1: t := x", "branch 2: u := x"]);
});

test("the keyboard reaches everything, on a narrow dark screen", async (t) => {
  const page = await visit(t, address, {
    viewport: { width: 340, height: 640 },
    colorScheme: "dark",
  });
  await says(page, "verified");
  const reached = [];
  for (let presses = 0; presses < 8; presses++) {
    await page.keyboard.press("Tab");
    reached.push(
      await page.locator(":focus").evaluate((own) => own.id || own.ariaLabel || own.textContent),
    );
  }
  assert.deepEqual(reached, [
    "verify",
    "examples",
    "strict",
    "total",
    "format",
    "share",
    "program.imp",
    "Result",
  ]);
  await page.keyboard.press("ArrowRight");
  await page.locator("#view", { hasText: "A proof outline" }).waitFor();
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  const heights = await editor(page).evaluate((area) => [area.scrollHeight, area.clientHeight]);
  assert.equal(heights[0], heights[1]);
});

test("the text is formatted, which can be undone, unless it has a syntax error", async (t) => {
  const page = await visit(t);
  const format = page.getByRole("button", { name: "Format" });
  const holds = (text) =>
    page.waitForFunction((own) => document.querySelector("textarea").value === own, text);
  const untidy = "while x>0 do\nx≔x-1 // down\nend {x≤0}";
  await editor(page).fill(untidy);
  await format.click();
  await holds("while x > 0 do\n  x ≔ x - 1 // down\nend\n{ x ≤ 0 }\n");
  await editor(page).press("ControlOrMeta+z");
  await holds(untidy);
  await editor(page).fill("x:=");
  await format.click();
  await page.locator("#notice", { hasText: "Not formatted" }).waitFor();
  await holds("x:=");
  await tab(page, "kat");
  await editor(page, "equations.kat").fill("check a+b=b+a");
  await format.click();
  await holds("check a + b = b + a\n");
});

test("a long check is stopped, and the next one is answered", async (t) => {
  const page = await visit(t);
  await says(page, "verified");
  const holes = [...Array(31).keys()];
  const shared = holes.flatMap((i) => holes.slice(0, i).map((j) => `x${i} = x${j}`));
  const placed = holes.map((i) => `0 <= x${i} < 30`);
  await editor(page).fill(`{ ${placed.join(" && ")} } skip { ${shared.join(" || ")} }`);
  assert.equal(await page.locator("#status .verdict").count(), 0);
  await page.getByRole("button", { name: "Format" }).click();
  await page.waitForFunction(() => document.querySelector("textarea").value.includes("\n"));
  await page.getByRole("button", { name: "Stop" }).click();
  await page.locator("[aria-busy=false] #status", { hasText: "Stopped" }).waitFor();
  await editor(page).fill(WRONG);
  await says(page, "refuted");
});
