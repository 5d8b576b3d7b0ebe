// The page of Explain This Value.
import type { DebugProtocol } from '@vscode/debugprotocol';
import type { Explanation } from '../../adapter/dap/data/explanation';
import { documentOf, type LineLink, lineLinks } from '../pages/document';
import { type Html, markup } from '../pages/html';
import { lifePicture } from './life-picture';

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
