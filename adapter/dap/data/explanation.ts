// The answer to `candor/explain`.
import type { DebugProtocol } from '@vscode/debugprotocol';
import type { Life } from '../../../analysis/currency/life';
import type { Item } from '../../debugger/values/item';
import { bareText } from '../../debugger/values/reading';
import { hex } from '../../gdb/values';
import type { RequestContext } from '../family';
import { explanationOf, recoveryText, type ValueExplanation } from './value-text';

/** Lines count from 1, and are lines of the frame's file. */
export interface Explanation extends ValueExplanation {
  readonly name: string;
  /** One plain sentence. */
  readonly summary: string;
  readonly frame?: {
    readonly name: string;
    readonly source: DebugProtocol.Source;
    readonly line: number;
    /** The next instruction; absent in a tail call's frame, which has none. */
    readonly address?: string;
  };
  /** For a parameter or local, or a part of one. */
  readonly life?: Life & { readonly variable: string };
}

const LONGEST_VALUE_IN_SUMMARY = 80;

function summaryOf({ name, reading }: Item): string {
  const { state, method, reason } = reading.standing;
  const whole = bareText(reading);
  const value = whole.length > LONGEST_VALUE_IN_SUMMARY ? `${whole.slice(0, LONGEST_VALUE_IN_SUMMARY)}…` : whole;
  const why = reason ? `: ${reason}` : '';
  const subject = reading.parts.length > 0 ? `Part of ${name}` : name;
  switch (state) {
    case 'current':
      return `${name} is ${value}, and the program holds that value here.`;
    case 'recovered':
      return `${name} is ${value}, which Candor ${method ? recoveryText(method) : 'recovered'}.`;
    case 'noncurrent':
      return `${name} shows ${value}, which is its value at another moment${why}.`;
    case 'suspect':
      return `${name} shows ${value}, which may not be its value at this line${why}.`;
    case 'nonresident':
      return `${subject} has no value that Candor can find${why}.`;
    case 'uninitialized':
      return `${subject} has not been given a value yet.`;
  }
}

async function lifeOf({ frame, load, expression }: Item): Promise<Explanation['life']> {
  // A value that is gone has no datum, so its variable is found by name.
  const origin = await load(frame).then(
    ({ origin }) => origin?.variable,
    () => undefined,
  );
  const named = (await frame.variables()).findLast(({ name }) => name === expression);
  const variable = origin ?? (named && 'location' in named ? named : undefined);
  const life = variable && frame.source && (await frame.stop.analyzer.life(frame.source, variable));
  return life && { variable: variable.name, ...life };
}

export async function explainItem(item: Item, context: RequestContext): Promise<Explanation> {
  const { source } = item.frame;
  const frame = source?.position && {
    name: source.scope.instance.qualifiedName,
    source: context.source(source.position.file.path),
    line: source.position.line,
    address: source.kind === 'tail-call' ? undefined : hex(source.machineFrame.pc),
  };
  return { name: item.name, summary: summaryOf(item), ...explanationOf(item.reading), frame, life: await lifeOf(item) };
}
