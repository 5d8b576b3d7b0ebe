// What every page has. A page loads nothing and runs no script: its only actions are links to one command.
import { randomUUID } from 'node:crypto';
import { REVEAL_COMMAND } from '../names';
import { Html, markup } from './html';

export type LineLink = (line: number, text: string) => Html;

export const PAGE_OPTIONS = { enableCommandUris: [REVEAL_COMMAND], localResourceRoots: [] };

export function lineLinks(path: string | undefined): LineLink {
  return (line, text) => {
    if (path === undefined) return markup`${text}`;
    const target = `command:${REVEAL_COMMAND}?${encodeURIComponent(JSON.stringify([path, line]))}`;
    return markup`<a href="${target}" title="Go to line ${line}">${text}</a>`;
  };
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
