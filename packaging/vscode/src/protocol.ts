// What `hoarekat lsp` adds to the Language Server Protocol. docs/editors.md describes it.

import {
  NotificationType,
  RequestType,
  type TextDocumentIdentifier,
} from "vscode-languageclient/node";

export type Verdict = "verified" | "refuted" | "unproved" | "holds" | "fails" | "unknown" | "error";

export interface Outcome {
  uri: string;
  version: number;
  sha256: string;
  verdict: Verdict;
  summary: string;
  /** One for each `check` of a `.kat` file. */
  checks: Verdict[];
}

export type Proof = { html: string } | { why: string };

export const VERDICT = new NotificationType<Outcome>("hoarekat/verdict");

export const PROOF = new RequestType<{ textDocument: TextDocumentIdentifier }, Proof | null, void>(
  "hoarekat/proof",
);
