// Packs target/hoarekat.vsix, from a folder that holds only what goes into it.

import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { createVSIX } from "@vscode/vsce";
import { build } from "esbuild";

const here = fileURLToPath(new URL(".", import.meta.url));
const root = join(here, "../..");
const read = (...path) => readFileSync(join(...path), "utf8");

/** The licences of the bundled packages ask that their texts go with them. */
function notices(inputs) {
  const folders = inputs.flatMap((path) => path.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []);
  const notice = (folder) => {
    const { name, version } = JSON.parse(read(here, folder, "package.json"));
    const licence = readdirSync(join(here, folder)).find((file) => /^licen[cs]e/i.test(file));
    return `${name} ${version}\n\n${read(here, folder, licence)}`;
  };
  return [...new Set(folders)].sort().map(notice).join("\n\n");
}

const stage = mkdtempSync(join(tmpdir(), "hoarekat-vsix-"));
try {
  const { metafile } = await build({
    absWorkingDir: here,
    entryPoints: ["src/extension.ts"],
    outfile: join(stage, "extension.js"),
    bundle: true,
    minify: true,
    metafile: true,
    platform: "node",
    target: "node20",
    external: ["vscode"],
    loader: { ".css": "text" },
  });
  writeFileSync(join(stage, "NOTICES.txt"), notices(Object.keys(metafile.inputs)));

  cpSync(join(here, "languages"), join(stage, "languages"), { recursive: true });
  for (const grammar of ["imp.tmLanguage.json", "kat.tmLanguage.json"]) {
    cpSync(join(root, "lang", grammar), join(stage, "languages", grammar));
  }
  cpSync(join(here, "README.md"), join(stage, "README.md"));
  cpSync(join(root, "LICENSE"), join(stage, "LICENSE.txt"));

  const { scripts, dependencies, devDependencies, ...manifest } = JSON.parse(
    read(here, "package.json"),
  );
  const [, version] = read(root, "Cargo.toml").match(/^version = "(.+)"/m);
  const files = readdirSync(stage);
  writeFileSync(
    join(stage, "package.json"),
    JSON.stringify({ ...manifest, version, files }, null, 2),
  );

  mkdirSync(join(root, "target"), { recursive: true });
  await createVSIX({
    cwd: stage,
    packagePath: join(root, "target/hoarekat.vsix"),
    dependencies: false,
    allowMissingRepository: true,
  });
} finally {
  rmSync(stage, { recursive: true });
}
