// The page of Explain This Value. It loads nothing and runs no script: its only actions are links to one command.
import type { DebugProtocol } from '@vscode/debugprotocol';
import { randomUUID } from 'node:crypto';
import type { Explanation } from '../../adapter/dap/data/explanation';
import { Html, markup } from './html';
import { lifePicture, type LineLink } from './life-picture';

export const REVEAL_COMMAND = 'candor.revealLine';

/** The instructions around one address. */
export interface Listing {
  readonly title: string;
  readonly address: string;
  readonly instructions: readonly DebugProtocol.DisassembledInstruction[];
}

export interface PageContent {
  readonly explanation: Explanation;
  /** The lines of the frame's file; none if it cannot be read. */
  readonly source: readonly string[];
  readonly listings: readonly Listing[];
}

export function lineLinks(path: string | undefined): LineLink {
  return (line, text) => {
    if (path === undefined) return markup`${text}`;
    const target = `command:${REVEAL_COMMAND}?${encodeURIComponent(JSON.stringify([path, line]))}`;
    return markup`<a href="${target}" title="Go to line ${line}">${text}</a>`;
  };
}

function evidenceList({ evidence }: Explanation, link: LineLink): Html | false {
  const items = evidence.map(({ text, line }) => {
    if (line === undefined) return markup`<li>${text}</li>`;
    const [, before, mention, after] = new RegExp(`^(.*?)\\b(line ${line})\\b(.*)$`, 'is').exec(text) ?? [];
    if (mention === undefined) return markup`<li>${text} (${link(line, `line ${line}`)})</li>`;
    return markup`<li>${before}${link(line, mention)}${after}</li>`;
  });
  return items.length > 0 && markup`<h2>Evidence</h2><ol class="evidence">${items}</ol>`;
}

function machineCode(listings: readonly Listing[]): Html | false {
  const tables = listings.map(({ title, address, instructions }) => {
    const rows = instructions.map((one) => {
      const mark = BigInt(one.address) === BigInt(address) && '▶';
      return markup`<tr><td>${mark}</td><td>${one.address}</td><td class="code">${one.instruction}</td><td>${one.line && `line ${one.line}`}</td></tr>`;
    });
    return markup`<table class="listing"><caption>${title}</caption>${rows}</table>`;
  });
  return tables.length > 0 && markup`<details><summary>Machine code</summary>${tables}</details>`;
}

export function documentOf(title: string, body: Html, styleSheet: string): string {
  const nonce = randomUUID();
  return markup`<!DOCTYPE html>
    <html lang="en">
      <head>
        <meta charset="utf-8">
        <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'nonce-${nonce}'">
        <style nonce="${nonce}">${new Html(styleSheet)}</style>
        <title>${title}</title>
      </head>
      <body>${body}</body>
    </html>`.markup;
}

export function pageOf({ explanation, source, listings }: PageContent, styleSheet: string): string {
  const { name, frame, summary } = explanation;
  const link = lineLinks(frame?.source?.path);
  const place =
    frame && markup`<p class="note">In <code>${frame.name}</code>, at ${link(frame.line, `line ${frame.line}`)}</p>`;
  const body = markup`<h1>${summary}</h1>
    ${place}
    ${lifePicture(explanation, source, link)}
    ${evidenceList(explanation, link)}
    ${machineCode(listings)}`;
  return documentOf(name, body, styleSheet);
}
