// What VS Code calls. It joins the verifier to the commands, the status bar and the panel.

import { commands, type ExtensionContext, window, workspace } from "vscode";
import { complain } from "./complaints";
import { ProofPanel } from "./panel";
import { showStatus } from "./status";
import { Verifier } from "./verifier";

let running: Verifier | undefined;

export function activate(context: ExtensionContext): void {
  const log = window.createOutputChannel("hoarekat", { log: true });
  const verifier = new Verifier(log, (failure, binary) => complain(failure, binary, log));
  const panel = new ProofPanel(verifier);
  context.subscriptions.push(
    log,
    panel,
    showStatus(verifier),
    commands.registerCommand("hoarekat.showProof", () => panel.show()),
    commands.registerCommand("hoarekat.restart", () => verifier.restart()),
    workspace.onDidChangeConfiguration((change) => {
      if (change.affectsConfiguration("hoarekat")) verifier.restart();
    }),
  );
  running = verifier;
  verifier.restart();
}

export async function deactivate(): Promise<void> {
  await running?.dispose();
}
