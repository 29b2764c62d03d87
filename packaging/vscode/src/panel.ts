// The side panel, which shows the proof of the program in the active editor.

import {
  CancellationTokenSource,
  Disposable,
  type TextDocument,
  ViewColumn,
  type WebviewPanel,
  window,
} from "vscode";
import { messagePage, outdatedPage, proofPage } from "./pages";
import type { Outcome } from "./protocol";
import { isChecked, type Verifier } from "./verifier";

const NO_PROOF = "There is no proof to show.";

export class ProofPanel {
  private panel?: WebviewPanel;
  private document?: TextDocument;
  /** The proof that was asked for. Each text that a server checks has an `Outcome` of its own. */
  private request?: { outcome: Outcome; cancellation: CancellationTokenSource };
  /** The last proof of `document`, which stays until the next one comes. */
  private html?: string;
  private readonly subscriptions: Disposable;

  constructor(private readonly verifier: Verifier) {
    this.subscriptions = Disposable.from(
      verifier.onDidChange(() => this.update()),
      window.onDidChangeActiveTextEditor(() => this.update()),
    );
  }

  show(): void {
    if (this.panel) {
      this.panel.reveal(undefined, true);
      return;
    }
    this.panel = window.createWebviewPanel(
      "hoarekat.proof",
      "Proof",
      { viewColumn: ViewColumn.Beside, preserveFocus: true },
      { enableScripts: false, enableFindWidget: true, localResourceRoots: [] },
    );
    this.panel.onDidChangeViewState(() => this.update());
    this.panel.onDidDispose(() => {
      this.panel = undefined;
      this.forget();
    });
    this.update();
  }

  private update(): void {
    const document = this.follow();
    if (!this.panel) return;
    if (!document || !isChecked(document)) {
      this.say(NO_PROOF, "Open an IMP program to see its proof.");
      return;
    }
    const standing = this.verifier.standing(document);
    if (standing.state === "failed") {
      this.say(NO_PROOF, "hoarekat is not running.");
    } else if (standing.state === "checking" || standing.outcome !== this.request?.outcome) {
      this.cancel();
      this.display(this.html ? outdatedPage(this.html) : messagePage("Checking."));
      // Waiting for the verdict spares a proof for each keystroke.
      if (standing.state === "checked" && this.panel.visible)
        void this.ask(document, standing.outcome);
    }
  }

  /** The document stays while the focus is on the panel itself, or on a log. */
  private follow(): TextDocument | undefined {
    const active = window.activeTextEditor?.document;
    const wanted = active && active.uri.scheme !== "output" ? active : this.document;
    if (wanted !== this.document) this.forget();
    this.document = wanted?.isClosed ? undefined : wanted;
    return this.document;
  }

  private async ask(document: TextDocument, outcome: Outcome): Promise<void> {
    const cancellation = new CancellationTokenSource();
    const { token } = cancellation;
    this.request = { outcome, cancellation };
    const proof = await this.verifier
      .proof(document, token)
      .catch((error: Error) => ({ why: error.message }));
    if (token.isCancellationRequested) return;
    if (proof && "html" in proof) {
      this.html = proof.html;
      this.display(proofPage(proof.html));
    } else {
      this.html = undefined;
      this.display(messagePage(NO_PROOF, ...(proof?.why.split("\n") ?? [])));
    }
  }

  private say(...paragraphs: string[]): void {
    this.forget();
    this.display(messagePage(...paragraphs));
  }

  private display(html: string): void {
    if (this.panel) this.panel.webview.html = html;
  }

  private cancel(): void {
    this.request?.cancellation.cancel();
    this.request = undefined;
  }

  private forget(): void {
    this.cancel();
    this.html = undefined;
  }

  dispose(): void {
    this.subscriptions.dispose();
    this.panel?.dispose();
  }
}
