// The verdict on the active editor's text, in the status bar.

import { Disposable, StatusBarAlignment, ThemeColor, window } from "vscode";
import type { Outcome, Verdict } from "./protocol";
import { isChecked, type Standing, type Verifier } from "./verifier";

interface Look {
  text: string;
  tooltip: string;
  command?: string;
  background?: "error" | "warning";
}

function tally(checks: Verdict[]): string {
  const times = (verdict: Verdict) => checks.filter((own) => own === verdict).length;
  return [...new Set(checks)].map((verdict) => `${times(verdict)} ${verdict}`).join(", ");
}

function share(checks: Verdict[]): string {
  const held = checks.filter((own) => own === "holds").length;
  return `${held} of ${checks.length} ${checks.length === 1 ? "check holds" : "checks hold"}`;
}

function ofOutcome({ verdict, summary, checks }: Outcome, isProgram: boolean): Look {
  const words = checks.length > 0 ? share(checks) : verdict;
  const tooltip = `hoarekat: ${checks.length > 0 ? tally(checks) : summary}`;
  const command =
    isProgram && verdict !== "error" ? "hoarekat.showProof" : "workbench.actions.view.problems";
  switch (verdict) {
    case "verified":
    case "holds":
      return { text: `$(pass) ${words}`, tooltip, command };
    case "unknown":
    case "unproved":
      return { text: `$(question) ${words}`, tooltip, command, background: "warning" };
    default:
      return { text: `$(error) ${words}`, tooltip, command, background: "error" };
  }
}

function look(standing: Standing, isProgram: boolean): Look {
  switch (standing.state) {
    case "checking":
      return { text: "$(loading~spin) checking", tooltip: "hoarekat is checking this text" };
    case "checked":
      return ofOutcome(standing.outcome, isProgram);
    case "failed":
      return {
        text: `$(debug-disconnect) hoarekat ${standing.failure}`,
        tooltip: "Nothing is checked. Click to start hoarekat again.",
        command: "hoarekat.restart",
        background: "warning",
      };
  }
}

export function showStatus(verifier: Verifier): Disposable {
  const item = window.createStatusBarItem("verdict", StatusBarAlignment.Left);
  item.name = "hoarekat Verdict";
  const update = () => {
    const document = window.activeTextEditor?.document;
    if (!document || !isChecked(document)) return item.hide();
    const { text, tooltip, command, background } = look(
      verifier.standing(document),
      document.languageId === "imp",
    );
    item.text = text;
    item.tooltip = tooltip;
    item.command = command;
    item.backgroundColor = background && new ThemeColor(`statusBarItem.${background}Background`);
    item.show();
  };
  return Disposable.from(
    item,
    verifier.onDidChange(update),
    window.onDidChangeActiveTextEditor(update),
  );
}
