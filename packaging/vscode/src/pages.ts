// The HTML of the proof panel.

import STYLE from "./pages.css";

const POLICY = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";
const GUARD = `<meta http-equiv="Content-Security-Policy" content="${POLICY}">`;

const escaped = (text: string) => text.replace(/[&<>"]/g, (sign) => `&#${sign.charCodeAt(0)};`);

/** The page of `explain --as html`, in the editor's colours. */
export function proofPage(html: string): string {
  return html
    .replace("<head>", () => `<head>${GUARD}`)
    .replace("</head>", () => `<style>${STYLE}</style></head>`);
}

/** The same without its verdict, so that the panel does not go blank at each keystroke. */
export function outdatedPage(html: string): string {
  const notice = '<p class="outdated" role="status">Checking. This proof is out of date.</p>';
  return proofPage(html).replace("<body>", `<body>${notice}`);
}

export function messagePage(...paragraphs: string[]): string {
  const body = paragraphs.map((text) => `<p>${escaped(text)}</p>`).join("");
  const main = `<main class="message">${body}</main>`;
  return proofPage(`<!doctype html><html lang="en"><head></head><body>${main}</body></html>`);
}
