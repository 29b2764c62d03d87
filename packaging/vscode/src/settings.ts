// From the settings to the server's command line.

import { homedir } from "node:os";
import { workspace } from "vscode";

export interface Command {
  binary: string;
  flags: string[];
  folder: string;
}

export function serverCommand(): Command {
  // A settings file can hold a value of any type.
  const setting = (name: string) => workspace.getConfiguration("hoarekat").get<unknown>(name);
  const [path, timeout] = [setting("path"), setting("timeout")];
  const binary = (typeof path === "string" && path.trim()) || "hoarekat";
  const flags = ["strict", "total"].filter((name) => setting(name) === true);
  if (typeof timeout === "number" && timeout > 0) flags.push(`timeout=${timeout}`);
  return {
    binary: binary.replace(/^~(?=[/\\])/, () => homedir()),
    flags: flags.map((flag) => `--${flag}`),
    // Never the workspace, where a relative path, or Windows, would find a stranger's binary.
    folder: homedir(),
  };
}
