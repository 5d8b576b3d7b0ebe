import type { DebugProtocol } from '@vscode/debugprotocol';
import { NotStoppedError } from '../../debugger/errors';
import { completeCommand, completeExpression } from '../../debugger/values/completions';
import { runGdbCommand } from '../../debugger/values/console';
import { assignItem, evaluateItem } from '../../debugger/values/evaluate';
import { FrameValues } from '../../debugger/values/frame-values';
import type { Item } from '../../debugger/values/item';
import { bareText } from '../../debugger/values/reading';
import type { RequestContext, RequestFamily } from '../family';
import { announceChange, bareTextOfRow, Container, formatOf, itemFields, requireText } from './containers';
import { explainItem } from './explanation';
import { textWithReason, valueText } from './value-text';
import { changed, newValue } from './variables';

/** A row, by its container and name, or else an expression in a frame. */
export interface ItemArguments {
  readonly variablesReference?: number;
  readonly name?: string;
  readonly expression?: string;
  readonly frameId?: number;
}

const GDB_COMMAND = /^\s*-exec(?:\s+|$)/;
const CLIPBOARD_LENGTH = 65_536;

export const evaluateFamily: RequestFamily = {
  capabilities: {
    supportsEvaluateForHovers: true,
    supportsClipboardContext: true,
    supportsSetExpression: true,
    supportsCompletionsRequest: true,
    completionTriggerCharacters: ['.', '>'],
  },
  handlers: { evaluate, setExpression, completions, 'candor/explain': explain },
};

async function evaluate(args: DebugProtocol.EvaluateArguments, context: RequestContext): Promise<object> {
  const expression = requireText(args.expression, 'expression');
  if (args.context === 'repl' && GDB_COMMAND.test(expression)) return gdbCommand(args, context);
  const stop = context.stop();
  const isCopy = args.context === 'clipboard';
  const copied = isCopy ? bareTextOfRow(stop, expression) : undefined;
  if (copied !== undefined) return { result: copied, variablesReference: 0 };
  const item = await evaluateItem(await FrameValues.at(stop, args.frameId), expression, {
    mayChange: args.context === undefined || args.context === 'repl' || args.context === 'watch',
    format: { ...formatOf(args.format), length: isCopy ? CLIPBOARD_LENGTH : undefined },
  });
  // An editor answers the event by evaluating its watches again, so a watch must not send it.
  if (item.hasEffects && args.context === 'repl') announceChange(context);
  const hasReason = args.context === 'hover' && context.launchArguments.hoverReasons === true;
  const text = isCopy ? bareText : hasReason ? textWithReason : valueText;
  const fields = itemFields(item, context);
  const result = text(item.reading);
  // VS Code draws a hover that is no bare number in a grey that cannot be read on a dark theme, unless it is a string.
  const isSentence = hasReason && fields.variablesReference === 0 && result !== bareText(item.reading);
  return { result, ...fields, ...(isSentence && context.client.clientID === 'vscode' && { type: 'string' }) };
}

async function gdbCommand(args: DebugProtocol.EvaluateArguments, context: RequestContext): Promise<object> {
  const frame = await frameIfStopped(args.frameId, context);
  const result = await runGdbCommand(context.gdb(), frame, args.expression.replace(GDB_COMMAND, ''));
  if (frame) announceChange(context);
  return { result, variablesReference: 0 };
}

async function frameIfStopped(frameId: number | undefined, context: RequestContext): Promise<FrameValues | undefined> {
  try {
    return await FrameValues.at(context.stop(), frameId);
  } catch (error) {
    if (error instanceof NotStoppedError) return undefined;
    throw error;
  }
}

async function setExpression(args: DebugProtocol.SetExpressionArguments, context: RequestContext): Promise<object> {
  const item = await findItem({ expression: args.expression, frameId: args.frameId }, context);
  return changed(await assignItem({ ...item, format: formatOf(args.format) ?? item.format }, newValue(args)), context);
}

async function completions(args: DebugProtocol.CompletionsArguments, context: RequestContext): Promise<object> {
  const firstColumn = context.client.columnsStartAt1 === false ? 0 : 1;
  const firstLine = context.client.linesStartAt1 === false ? 0 : 1;
  const line = requireText(args.text, 'text').split('\n')[(args.line ?? firstLine) - firstLine] ?? '';
  const before = line.slice(0, args.column - firstColumn);
  const isCommand = GDB_COMMAND.test(before);
  const frame = isCommand ? undefined : await frameIfStopped(args.frameId, context);
  if (!isCommand && !frame) return { targets: [] };
  const { replaced, candidates } = frame
    ? await completeExpression(frame, before)
    : await completeCommand(context.gdb(), before.replace(GDB_COMMAND, ''));
  // Clients disagree on where `start` counts from; without it, `length` characters before the cursor are replaced.
  return { targets: candidates.map((label) => ({ label, length: replaced, type: frame ? 'variable' : 'keyword' })) };
}

async function explain(args: ItemArguments, context: RequestContext): Promise<object> {
  return explainItem(await findItem(args, context), context);
}

/** Has no effects on the program. */
export async function findItem(args: ItemArguments, context: RequestContext): Promise<Item> {
  const stop = context.stop();
  if (args.variablesReference) return Container.at(stop, args.variablesReference).item(requireText(args.name, 'name'));
  const expression = requireText(args.expression ?? args.name, 'expression');
  return evaluateItem(await FrameValues.at(stop, args.frameId), expression, { mayChange: false });
}
