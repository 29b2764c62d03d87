// What is known of each document. The status bar and the panel show a verdict only from here.

import { createHash } from "node:crypto";
import {
  type CancellationToken,
  EventEmitter,
  type LogOutputChannel,
  languages,
  type TextDocument,
  workspace,
} from "vscode";
import { Connection, DOCUMENTS, type Failure } from "./connection";
import type { Outcome, Proof } from "./protocol";
import { serverCommand } from "./settings";

export type Standing =
  | { state: "checking" }
  | { state: "checked"; outcome: Outcome }
  | { state: "failed"; failure: Failure };

export const isChecked = (document: TextDocument) => languages.match(DOCUMENTS, document) > 0;

export class Verifier {
  private connection?: Connection;
  private failure?: Failure;
  private readonly outcomes = new Map<TextDocument, Outcome>();
  private readonly changes = new EventEmitter<void>();
  private readonly subscriptions = [
    this.changes,
    workspace.onDidChangeTextDocument(({ document }) => {
      // The log is a document too, and must not set off work that writes to it.
      if (isChecked(document)) this.changes.fire();
    }),
    // A change of language closes a document and opens it again.
    workspace.onDidOpenTextDocument(() => this.changes.fire()),
    workspace.onDidCloseTextDocument((document) => {
      this.outcomes.delete(document);
      this.changes.fire();
    }),
  ];

  /** Fires whenever the standing of some document may have changed. */
  readonly onDidChange = this.changes.event;

  constructor(
    private readonly log: LogOutputChannel,
    private readonly complain: (failure: Failure, binary: string) => void,
  ) {}

  standing(document: TextDocument): Standing {
    if (this.failure) return { state: "failed", failure: this.failure };
    const outcome = this.outcomes.get(document);
    return outcome?.version === document.version
      ? { state: "checked", outcome }
      : { state: "checking" };
  }

  async proof(document: TextDocument, token: CancellationToken): Promise<Proof | null> {
    return this.connection?.proof(document, token) ?? null;
  }

  restart(): void {
    void this.connection?.close();
    const command = serverCommand();
    this.connection = new Connection(command, this.log, {
      outcome: (outcome) => this.accept(outcome),
      failure: (failure) => {
        this.reset(failure);
        this.complain(failure, command.binary);
      },
    });
    this.reset(undefined);
  }

  private reset(failure: Failure | undefined): void {
    this.failure = failure;
    this.outcomes.clear();
    this.changes.fire();
  }

  private accept(outcome: Outcome): void {
    const document = workspace.textDocuments.find(({ uri }) => uri.toString() === outcome.uri);
    if (document?.version !== outcome.version) return;
    // Versions start again when a file is reopened, so they alone do not name a text.
    if (createHash("sha256").update(document.getText()).digest("hex") !== outcome.sha256) return;
    this.outcomes.set(document, outcome);
    this.changes.fire();
  }

  async dispose(): Promise<void> {
    for (const subscription of this.subscriptions) subscription.dispose();
    await this.connection?.close();
  }
}
