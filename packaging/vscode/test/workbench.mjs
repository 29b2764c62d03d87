// VS Code in a browser's page: what a user does there, and what they see.

import assert from "node:assert/strict";
import { setTimeout } from "node:timers/promises";

export const PATIENCE = 90_000;

/** Tries `check` until it throws nothing. */
export async function eventually(check) {
  const deadline = Date.now() + PATIENCE;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await setTimeout(100);
    }
  }
}

export class Workbench {
  constructor(page) {
    this.page = page;
    this.status = page.locator('.statusbar-item[id="hoarekat.hoarekat.verdict"]');
    this.messages = page.locator(".notifications-toasts .notification-list-item-message");
    this.editor = page
      .locator(".editor-group-container")
      .first()
      .locator(".editor-instance .monaco-editor");
    this.proof = page.frameLocator("iframe.webview").frameLocator("#active-frame");
  }

  press = (key) => this.page.keyboard.press(key);
  type = (text) => this.page.keyboard.type(text);
  click = (name) => this.page.getByRole("button", { name, exact: true }).click();

  /** Picks the entry `label` of the list that is open, after typing `prefix` and it. */
  async pick(label, prefix = "") {
    const list = this.page.locator(".quick-input-widget");
    await list.locator("input[type=text]").fill(prefix + label);
    await list.locator(".label-name").getByText(label, { exact: true }).first().click();
  }

  async run(command) {
    await this.press("F1");
    await this.pick(command, ">");
  }

  async open(name) {
    await this.page.getByRole("treeitem", { name, exact: true }).dblclick();
    await this.editor.and(this.page.locator(`.focused[data-uri$="/${name}"]`)).waitFor();
  }

  /** Types at the end of the editor's text. */
  async append(text) {
    await this.press("Control+End");
    await this.type(text);
  }

  async text() {
    const lines = await this.editor
      .locator(".view-line")
      .evaluateAll((all) =>
        all.sort((a, b) => a.offsetTop - b.offsetTop).map((line) => line.textContent),
      );
    return lines.join("\n").replaceAll("\u00a0", " ");
  }

  shows = (text) => eventually(async () => assert.equal(await this.text(), text));

  says = (verdict) =>
    eventually(async () => assert.equal((await this.status.innerText()).trim(), verdict));

  /** Waits until the messages are one for each pattern. */
  tells = (...patterns) =>
    eventually(async () => {
      const messages = await this.messages.allInnerTexts();
      assert.equal(messages.length, patterns.length, messages.join("\n"));
      for (const [at, pattern] of patterns.entries()) assert.match(messages[at], pattern);
    });

  proves = (pattern) =>
    eventually(async () => assert.match(await this.proof.locator("body").innerText(), pattern));
}
