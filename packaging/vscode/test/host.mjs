// code-server with the packed extension, in fresh folders outside the checkout.

import { execFileSync, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { createInterface } from "node:readline";

const { CODE_SERVER, HOAREKAT, PATH } = process.env;

/** Nothing may reach for another host, or get in the way of a key. */
const SETTINGS = {
  "chat.disableAIFeatures": true,
  "editor.quickSuggestions": { other: "off", comments: "off", strings: "off" },
  "editor.minimap.enabled": false,
  "extensions.autoCheckUpdates": false,
  "extensions.ignoreRecommendations": true,
  "files.autoSave": "off",
  "git.enabled": false,
  "remote.autoForwardPorts": false,
  "security.workspace.trust.startupPrompt": "never",
  "security.workspace.trust.banner": "never",
  "telemetry.telemetryLevel": "off",
  "workbench.colorTheme": "Default Dark Modern",
  "workbench.editor.empty.hint": "hidden",
  "workbench.editor.languageDetection": false,
  "workbench.editor.useModal": "off",
  "workbench.enableExperiments": false,
  "workbench.secondarySideBar.defaultVisibility": "hidden",
  "workbench.startupEditor": "none",
};

export class Host {
  home = realpathSync(mkdtempSync(join(tmpdir(), "hoarekat-code-")));
  password = randomUUID();

  path = (name) => join(this.home, name);
  read = (name) => readFileSync(this.path(name), "utf8");

  /** In one step, so that the editor never reads half a file. */
  write(name, text, mode = 0o644) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path("part"), text, { mode });
    renameSync(this.path("part"), this.path(name));
  }

  /** The settings of the machine, where the path of the binary belongs. */
  configure(settings) {
    this.write("data/Machine/settings.json", JSON.stringify(settings));
  }

  /** Sends a signal to the language server that was started last. */
  signal(name) {
    process.kill(Number(this.read("pid")), name);
  }

  /** Gives the address. */
  async start() {
    cpSync(new URL("../../../target/hoarekat.vsix", import.meta.url), this.path("hoarekat.vsix"));
    this.write(
      "bin/hoarekat",
      `#!/bin/sh\necho $$ >"${this.path("pid")}"\nexec "${HOAREKAT}" "$@"\n`,
      0o755,
    );
    this.write("data/User/settings.json", JSON.stringify(SETTINGS));
    const options = {
      cwd: this.home,
      env: {
        HOME: this.home,
        // conda-forge's code-server needs the node that is beside it.
        PATH: [this.path("bin"), dirname(CODE_SERVER), PATH].join(delimiter),
        LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH,
        // Otherwise extensions get the path of a login shell.
        VSCODE_CLI: "1",
        EXTENSIONS_GALLERY: "{}",
        PASSWORD: this.password,
      },
    };
    const folders = [
      "--user-data-dir",
      this.path("data"),
      "--extensions-dir",
      this.path("extensions"),
    ];
    const flags = [...folders, "--disable-telemetry", "--disable-update-check"];
    execFileSync(
      CODE_SERVER,
      [...flags, "--install-extension", this.path("hoarekat.vsix")],
      options,
    );

    this.server = spawn(CODE_SERVER, [...flags, "--disable-proxy", "--bind-addr", "127.0.0.1:0"], {
      ...options,
      detached: true,
      stdio: ["ignore", "pipe", "pipe"],
    });
    let errors = "";
    this.server.stderr.on("data", (text) => {
      errors += text;
    });
    // In a group of its own, it would outlive an interrupted test.
    for (const signal of ["SIGINT", "SIGTERM"]) {
      process.once(signal, () => this.stop().finally(() => process.exit(1)));
    }
    return new Promise((resolve, reject) => {
      this.server.on("exit", () => reject(new Error(`code-server ended early: ${errors}`)));
      createInterface(this.server.stdout).on("line", (line) => {
        const address = line.match(/listening on (http:\/\/127\.0\.0\.1:\d+)/)?.[1];
        if (address) resolve(address);
      });
    });
  }

  async stop() {
    if (this.server?.exitCode === null && this.server.signalCode === null) {
      process.kill(-this.server.pid, "SIGKILL");
      await once(this.server, "exit");
    }
    rmSync(this.home, { recursive: true, force: true, maxRetries: 5 });
  }
}
