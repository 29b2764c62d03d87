// One process of `hoarekat lsp`, from its start to its end.

import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import type { CancellationToken, LogOutputChannel, TextDocument } from "vscode";
import {
  CloseAction,
  ErrorAction,
  LanguageClient,
  RevealOutputChannelOn,
} from "vscode-languageclient/node";
import { type Outcome, PROOF, type Proof, VERDICT } from "./protocol";
import type { Command } from "./settings";

/** Other schemes, such as the old side of a diff, would repeat the problems of a file. */
export const DOCUMENTS = ["imp", "kat"].flatMap((language) =>
  ["file", "untitled"].map((scheme) => ({ language, scheme })),
);

export type Failure = "missing" | "unusable" | "stopped";

export interface Listener {
  outcome(outcome: Outcome): void;
  /** Called at most once, and nothing is called after it. */
  failure(failure: Failure): void;
}

/** Logs its errors. Left alone, the client shows several messages for one failure. */
class QuietClient extends LanguageClient {
  override error(message: string, data?: unknown): void {
    super.error(message, data, false);
  }
}

export class Connection {
  private child?: ChildProcess;
  private client?: LanguageClient;
  private isReady = false;
  private isClosed = false;

  constructor(
    command: Command,
    private readonly log: LogOutputChannel,
    private readonly listener: Listener,
  ) {
    this.open(command).catch((error: NodeJS.ErrnoException) => {
      log.error(error.message);
      this.fail(error.code === "ENOENT" ? "missing" : "unusable");
    });
  }

  private async open({ binary, flags, folder }: Command): Promise<void> {
    this.log.info(["Starting", binary, "lsp", ...flags].join(" "));
    const child = spawn(binary, ["lsp", ...flags], { cwd: folder, windowsHide: true });
    this.child = child;
    await once(child, "spawn");
    if (this.isClosed) return;

    const ended = () => this.fail(this.isReady ? "stopped" : "unusable");
    child.on("exit", ended);
    const client = new QuietClient("hoarekat", "hoarekat", async () => child, {
      documentSelector: DOCUMENTS,
      initializationOptions: { verdicts: true },
      outputChannel: this.log,
      revealOutputChannelOn: RevealOutputChannelOn.Never,
      initializationFailedHandler: () => false,
      errorHandler: {
        error: () => {
          ended();
          return { action: ErrorAction.Continue };
        },
        closed: () => {
          ended();
          return { action: CloseAction.DoNotRestart };
        },
      },
    });
    this.client = client;
    client.onNotification(VERDICT, (outcome) => {
      if (!this.isClosed) this.listener.outcome(outcome);
    });
    await client.start();
    if (client.initializeResult?.capabilities.experimental?.verdicts !== true) {
      throw new Error(`${binary} does not send verdicts`);
    }
    this.isReady = true;
  }

  private fail(failure: Failure): void {
    if (this.isClosed) return;
    void this.close();
    this.listener.failure(failure);
  }

  async proof(document: TextDocument, token: CancellationToken): Promise<Proof | null> {
    if (!this.client) return null;
    const textDocument = this.client.code2ProtocolConverter.asTextDocumentIdentifier(document);
    return this.client.sendRequest(PROOF, { textDocument }, token);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    // A client that is starting, or whose server is dead, cannot stop in good order.
    await this.client?.stop().catch(() => {});
    this.child?.kill("SIGKILL");
  }
}
