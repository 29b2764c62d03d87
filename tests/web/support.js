// The binary under test, and the project's files.

import { fileURLToPath } from "node:url";

export const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
export const BINARY = process.env.HOAREKAT ?? inProject("target/debug/hoarekat");
