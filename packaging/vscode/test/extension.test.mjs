// One visit to code-server, through every feature. `.ci/extension` runs it.
// The tests share the window, and each starts where the one before it ended.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { chromium } from "playwright-core";
import { Host } from "./host.mjs";
import { eventually, PATIENCE, Workbench } from "./workbench.mjs";

const MARKUP = '</pre></head><img src="x"><script>alert(1)</script> $&';
const FILES = {
  "right.imp": `// ${MARKUP}\n{ n ≥ 0 }\ni := 0;\nwhile i < n invariant i <= n do\n  i := i + 1\nend\n{ i = n }\n`,
  "wrong.imp": "{ n >= 0 }\ns := n - 1\n{ s >= 0 }\n",
  "slip.imp": "x == 1\n{ x = 1 }\n",
  "outline.imp": "x := 1;\n{ x > 0 }\ny := x\n{ y = 1 }\n",
  "endless.imp": "while true invariant true do skip end\n{ false }\n",
  "untidy.imp": "{x>0}\r\nif x>1 then\r\ny:=x else y:=1 fi\r\n{y>0}",
  "laws.kat": "check a = a\ncheck (ab)*a = a(ba)*\n",
  "notes.txt": "No program.\n",
};

const host = new Host();
const strayRequests = [];
let browser, page, code;
let isBroken = false;

before(async () => {
  for (const [name, text] of Object.entries(FILES)) host.write(`work/${name}`, text);
  host.write("work/planted", `#!/bin/sh\ntouch "${host.path("ran")}"\n`, 0o755);
  host.write(
    "work/.vscode/settings.json",
    JSON.stringify({ "hoarekat.path": host.path("work/planted") }),
  );
  // A relative path must not lead into the workspace either.
  host.configure({ "hoarekat.path": "./planted" });
  const address = await host.start();

  browser = await chromium.launch({
    executablePath: process.env.CHROMIUM,
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
  });
  const context = await browser.newContext({
    viewport: { width: 1400, height: 900 },
    reducedMotion: "reduce",
  });
  context.setDefaultTimeout(PATIENCE);
  context.on("request", (request) => {
    const url = request.url();
    if (/^https?:/.test(url) && !url.startsWith(`${address}/`)) strayRequests.push(url);
  });
  await context.request.post(`${address}/login`, { form: { password: host.password } });
  page = await context.newPage();
  code = new Workbench(page);
  await page.goto(`${address}/?folder=${host.path("work")}`);
});

after(async () => {
  await browser?.close();
  await host.stop();
});

const photograph = (name) =>
  page.screenshot({ path: join(import.meta.dirname, `../../../target/extension-${name}.png`) });

/** After a failure the window is in no known state, and each later step would only time out. */
function step(name, body) {
  test(name, async (t) => {
    if (isBroken) return t.skip("an earlier step failed");
    try {
      await body();
    } catch (error) {
      isBroken = true;
      await photograph("failure");
      throw error;
    }
  });
}

/** The default time limit is too short for a loaded machine. */
const configure = (settings = {}) => host.configure({ "hoarekat.timeout": 80, ...settings });

step("a missing binary gets one plain message, which leads to the setting", async () => {
  await code.open("right.imp");
  await code.says("hoarekat missing");
  await code.tells(/^Cannot find the program "\.\/planted".*pip install.*cargo install/);
  await photograph("missing");
  await code.click("Open the Setting");
  await page.locator('.settings-editor [data-key="hoarekat.path"]').waitFor();
  await code.tells();
  await code.run("View: Close All Editors");
});

step("so does a program that is not hoarekat", async () => {
  await code.open("right.imp");
  configure({ "hoarekat.path": "false" });
  await code.says("hoarekat unusable");
  await code.tells(/^"false" did not start as hoarekat's language server/);
  await code.run("Notifications: Clear All Notifications");
});

step(
  "an untrusted workspace is checked by the binary on the path, and not by its own",
  async () => {
    configure();
    await code.says("verified");
    await page.locator(".statusbar").getByText("Restricted Mode").waitFor();
    assert.ok(!existsSync(host.path("ran")));
  },
);

step("both languages are highlighted", async () => {
  const colour = (text) =>
    code.editor
      .locator(".view-line span span", { hasText: text })
      .first()
      .evaluate((token) => getComputedStyle(token).color);
  for (const [name, ...words] of [
    ["right.imp", /^\/\//, /^\s*while\s*$/, /^\s*invariant\s*$/, /^\s*0\s*$/],
    ["laws.kat", /^check\s*$/, /^ab$/, /=/],
  ]) {
    await code.open(name);
    await eventually(async () =>
      assert.equal(new Set(await Promise.all(words.map(colour))).size, words.length),
    );
  }
});

step("the checks of a .kat file are summed up", async () => {
  await code.says("2 of 2 checks hold");
  await code.append("check ab = ba");
  await code.says("2 of 3 checks hold");
  await code.status.locator(".codicon-error").waitFor();
});

step("diagnostics come and go as the text is typed", async () => {
  await code.open("wrong.imp");
  await code.says("refuted");
  await code.editor.locator(".squiggly-error").waitFor();
  await code.press("F8");
  await code.editor.locator(".marker-widget").getByText("the run starts with n = 0").waitFor();
  await code.press("Escape");
  for (const key of ["Control+Home", "ArrowDown", "End"]) await code.press(key);
  await code.type(" + 1");
  await code.says("verified");
  await code.editor.locator(".squiggly-error").waitFor({ state: "detached" });
  await code.run("File: Revert File");
  await code.says("refuted");
});

step("a quick fix mends a slip", async () => {
  await code.open("slip.imp");
  await code.says("error");
  await code.editor.locator(".squiggly-error").waitFor();
  await code.press("Control+.");
  await page.locator(".action-widget .monaco-list-row.action.focused", { hasText: ":=" }).waitFor();
  await code.press("Enter");
  await code.shows("x := 1\n{ x = 1 }\n");
  await code.says("verified");
});

step("formatting lays a file out, and keeps its line ends", async () => {
  await code.open("untidy.imp");
  await code.says("verified");
  await code.run("Format Document");
  const tidy = "{ x > 0 }\nif x > 1 then\n  y := x\nelse\n  y := 1\nfi\n{ y > 0 }\n";
  await code.shows(tidy);
  await code.press("Control+S");
  await eventually(() => assert.equal(host.read("work/untidy.imp"), tidy.replaceAll("\n", "\r\n")));
  await code.says("verified");
});

step("strict, total and the time limit each restart the server", async () => {
  await code.open("outline.imp");
  await code.says("verified");
  configure({ "hoarekat.strict": true });
  await code.says("unproved");
  await code.open("endless.imp");
  await code.says("verified");
  configure({ "hoarekat.total": true });
  await code.says("refuted");
  configure({ "hoarekat.timeout": 1e-6 });
  await code.says("unknown");
  configure();
  await code.says("verified");
  await code.tells();
});

step("an untitled file is checked, and has indentation, brackets and comments", async () => {
  await code.run("File: New Untitled Text File");
  await code.status.waitFor({ state: "hidden" });
  await code.run("Change Language Mode");
  await code.pick("IMP");
  await code.status.waitFor();
  // The editor leaves out these aids whenever its highlighting lags behind the keys.
  await eventually(async () => {
    await code.press("Control+A");
    await code.press("Delete");
    await page.keyboard.type("if x < 0 then\nx := 0\nend\n{x >= 0", { delay: 40 });
    assert.equal(await code.text(), "if x < 0 then\n  x := 0\nend\n{x >= 0}");
  });
  await code.says("verified");
  await code.press("ArrowUp");
  await code.press("ArrowUp");
  await code.press("Control+/");
  await code.shows("if x < 0 then\n  // x := 0\nend\n{x >= 0}");
  await code.says("refuted");
  await code.run("View: Revert and Close Editor");
});

step("the panel shows the proof, in which the user's text stays text", async () => {
  await code.open("right.imp");
  await code.run("hoarekat: Show Proof");
  await code.proves(/^right\.imp\s+verified.*Outline.*Control flow.*Side conditions/s);
  assert.ok((await code.proof.locator("pre").first().innerText()).includes(MARKUP));
  assert.equal(await code.proof.locator("body").locator("img, script").count(), 0);
  const policy = code.proof.locator("meta[http-equiv=Content-Security-Policy]").first();
  assert.match(
    await policy.getAttribute("content"),
    /^default-src 'none'; style-src 'unsafe-inline'; base-uri/,
  );
  const frame = page.frameLocator("iframe.webview").locator("#active-frame");
  assert.doesNotMatch(await frame.getAttribute("sandbox"), /allow-scripts/);
});

step("the panel is readable in a dark theme and in a light one", async () => {
  const brightness = (property) =>
    code.proof
      .locator("body")
      .evaluate((body, name) => Number(getComputedStyle(body)[name].match(/\d+/g)[1]), property);
  assert.ok((await brightness("color")) > 180 && (await brightness("backgroundColor")) < 70);
  await photograph("dark");
  configure({ "workbench.colorTheme": "Default Light Modern" });
  await eventually(async () =>
    assert.ok((await brightness("color")) < 70 && (await brightness("backgroundColor")) > 180),
  );
  await photograph("light");
});

step("the panel follows the active editor, and says when there is no proof", async () => {
  await code.open("wrong.imp");
  await code.proves(/^wrong\.imp\s+refuted.*Findings/s);
  await photograph("refuted");
  await code.append("x :=");
  await code.proves(/^There is no proof to show\.\s+error: 1 error in the input$/);
  await code.open("laws.kat");
  await code.proves(/^There is no proof to show\.\s+Only IMP programs/);
  await code.open("notes.txt");
  await code.proves(/^There is no proof to show\.\s+Open an IMP program/);
  await code.status.waitFor({ state: "hidden" });
});

step("no verdict outlives its text, or passes to another file", async () => {
  await code.open("right.imp");
  await code.says("verified");
  await code.proves(/^right\.imp\s+verified/);
  // A frozen server cannot put a stale verdict right.
  host.signal("SIGSTOP");
  await code.append("assert n > 5");
  await code.says("checking");
  await code.proves(/^Checking\. This proof is out of date\./);
  assert.ok(await code.proof.locator(".verdict").isHidden());
  await photograph("outdated");
  await code.open("outline.imp");
  await code.says("verified");
  await code.proves(/^Checking\.$/);
  await code.open("right.imp");
  await code.says("checking");
  host.signal("SIGCONT");
  await code.says("refuted");
  await code.proves(/^right\.imp\s+refuted.*assert n > 5/s);
});

step("no verdict outlives the server, which a command starts again", async () => {
  await code.open("outline.imp");
  await code.proves(/^outline\.imp\s+verified/);
  host.signal("SIGKILL");
  await code.says("hoarekat stopped");
  await code.proves(/^There is no proof to show\.\s+hoarekat is not running\.$/);
  await code.tells(/^hoarekat has stopped/);
  await code.run("Notifications: Clear All Notifications");
  await code.run("hoarekat: Restart Server");
  await code.says("verified");
  await code.proves(/^outline\.imp\s+verified/);
});

step("the panel keeps the reader's place through a syntax error", async () => {
  const body = code.proof.locator("body");
  await code.append("assert y > 0");
  // VS Code itself gives up the place when a page is slow to load.
  await eventually(async () => {
    await code.proves(/^outline\.imp\s+verified.*assert y > 0/s);
    await body.evaluate(() => scrollTo(0, 300));
    await code.press("Backspace");
    await code.proves(/^There is no proof to show/);
    await code.type("0");
    await code.proves(/^outline\.imp\s+verified/);
    assert.equal(await body.evaluate(() => scrollY), 300);
  });
});

step("a trusted workspace cannot pick the binary either", async () => {
  await code.run("Workspaces: Manage Workspace Trust");
  await code.click("Trust");
  await page.locator(".statusbar").getByText("Restricted Mode").waitFor({ state: "hidden" });
  await page.getByRole("button", { name: /^Close Modal Editor/ }).click();
  await code.open("outline.imp");
  configure({ "hoarekat.strict": true });
  await code.says("unproved");
  assert.ok(!existsSync(host.path("ran")));
});

step("the page asked no other host for anything", () => assert.deepEqual(strayRequests, []));
