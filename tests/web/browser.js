// Chromium, which is found on the path or named by CHROMIUM, and the playground for it to visit. That
// is the folder HOAREKAT_SITE on the plainest of hosts, or else `hoarekat serve`.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { createReadStream } from "node:fs";
import { createServer } from "node:http";
import { basename, extname, join } from "node:path";
import { after, before } from "node:test";
import { chromium } from "playwright-core";
import { BINARY } from "./support.js";

const TYPES = { ".html": "text/html", ".js": "text/javascript", ".css": "text/css" };
export let address;
let browser, stop;

async function host(folder) {
  const server = createServer(({ url }, response) => {
    const name = url === "/course/imp/" ? "index.html" : basename(url);
    if (!url.startsWith("/course/imp/")) return response.writeHead(404).end();
    response.setHeader("Content-Type", TYPES[extname(name)] ?? "application/octet-stream");
    createReadStream(join(folder, name))
      .on("error", () => response.writeHead(404).end())
      .pipe(response);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  address = `http://127.0.0.1:${server.address().port}/course/imp/`;
  stop = () => server.close();
}

async function serve() {
  const server = spawn(BINARY, ["serve", "--port=0", "--timeout=60"]);
  address = String(await once(server.stdout, "data")).match(/http:\S+/)[0];
  stop = () => server.kill();
}

before(async () => {
  await (process.env.HOAREKAT_SITE ? host(process.env.HOAREKAT_SITE) : serve());
  const onPath = () => String(execFileSync("sh", ["-c", "command -v chromium"])).trim();
  browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? onPath() });
});

after(async () => {
  await browser?.close();
  stop();
});

/** A page in a browser that has kept nothing. It must log no error and ask no other server. */
export async function visit(t, url = address, options = {}) {
  const page = await (await browser.newContext(options)).newPage();
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("request", (request) => request.url().startsWith(address) || faults.push(request.url()));
  t.after(async () => {
    await page.context().close();
    assert.deepEqual(faults, []);
  });
  await page.goto(url);
  return page;
}

export const says = (page, verdict) =>
  page.locator(`[aria-busy=false] #status .verdict:text-is("${verdict}")`).waitFor();
export const editor = (page, name = "program.imp") => page.getByRole("textbox", { name });
export const tab = (page, name) => page.getByRole("tab", { name, exact: true }).click();
