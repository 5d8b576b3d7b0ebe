import type { DebugProtocol } from '@vscode/debugprotocol';
import * as vscode from 'vscode';
import { DEBUG_TYPE } from '../names';
import { abridged } from '../text/abridged';
import { lastMentions } from '../text/mentions';

const LOCAL_SCOPES = ['Arguments', 'Locals'];

async function localsOf(session: vscode.DebugSession, frameId: number): Promise<DebugProtocol.Variable[]> {
  const { scopes } = (await session.customRequest('scopes', { frameId })) as DebugProtocol.ScopesResponse['body'];
  const requests = scopes
    .filter(({ name }) => LOCAL_SCOPES.includes(name))
    .map(({ variablesReference }) => session.customRequest('variables', { variablesReference }));
  const replies = (await Promise.all(requests)) as DebugProtocol.VariablesResponse['body'][];
  return replies.flatMap(({ variables }) => variables);
}

export const inlineValues: vscode.InlineValuesProvider = {
  async provideInlineValues(document, _visible, { frameId, stoppedLocation }) {
    const session = vscode.debug.activeDebugSession;
    if (session?.type !== DEBUG_TYPE) return undefined;
    const mentions = lastMentions(document.getText(), stoppedLocation.start.line);
    // The request fails if the program has moved on, and then there is nothing to show.
    const variables = await localsOf(session, frameId).catch(() => []);
    return variables.flatMap(({ name, value }) => {
      const line = mentions.get(name);
      return line === undefined
        ? []
        : new vscode.InlineValueText(document.lineAt(line).range, `${name} = ${abridged(value)}`);
    });
  },
};
