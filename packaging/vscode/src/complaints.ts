// The one message for each way in which the server can fail.

import { commands, env, type LogOutputChannel, window } from "vscode";
import type { Failure } from "./connection";

const SETTING = "Open the Setting";
const RETRY = "Try Again";
const RESTART = "Restart";
const LOG = "Show the Log";

function complaint(failure: Failure, binary: string): [message: string, ...buttons: string[]] {
  switch (failure) {
    case "missing":
      return [
        `Cannot find the program "${binary}", so nothing is checked. ` +
          'To get it, run "pip install" on the hoarekat wheel, or "cargo install --path ." in its ' +
          "source folder. If you have it already, put its path in the setting hoarekat.path.",
        SETTING,
        RETRY,
      ];
    case "unusable":
      return [
        `"${binary}" did not start as hoarekat's language server, so nothing is checked. ` +
          "It may be another program, or older than this extension. The log says more.",
        SETTING,
        LOG,
        RETRY,
      ];
    case "stopped":
      return ["hoarekat has stopped, so nothing is checked.", RESTART, LOG];
  }
}

export async function complain(failure: Failure, binary: string, log: LogOutputChannel) {
  const choice = await window.showErrorMessage(...complaint(failure, binary));
  if (choice === SETTING) {
    // In a remote window, the path is a setting of that machine.
    const opener = env.remoteName ? "openRemoteSettings" : "openSettings";
    await commands.executeCommand(`workbench.action.${opener}`, { query: "hoarekat.path" });
  } else if (choice === RETRY || choice === RESTART) {
    await commands.executeCommand("hoarekat.restart");
  } else if (choice === LOG) {
    log.show();
  }
}
