// Evaluates text in a frame: for hover, Watch, the console, conditions and logpoints alike.
import type { Stop, StopFrame } from '../stop';
import { assign } from './assign';
import type { Datum } from './datum';
import { Evaluator } from './expression/evaluator';
import { resolveName, type Meaning } from './expression/names';
import { Operations } from './expression/operations';
import { parse } from './expression/parse';
import { isFreeName, tokenize, type Token } from './expression/tokens';
import { throughReference } from './access';
import { FrameValues } from './frame-values';
import { remembering, type Item, type Loader } from './item';
import { absentReading, read, type Format, type Reading } from './reading';
import { Unavailable, type Standing } from './standing';

export interface EvaluateOptions {
  /** Whether it may assign and call functions. */
  readonly mayChange: boolean;
  readonly format?: Format;
}

export interface Evaluation extends Item {
  readonly hasEffects: boolean;
}

export interface ConditionResult {
  /** Undefined when a value that it needs is nonresident or uninitialized. */
  readonly isTrue: boolean | undefined;
  readonly standing: Standing;
}

/** Throws for an expression that is wrong or cannot be read. One that needs a lost value is nonresident. */
export async function evaluateInFrame(stop: Stop, frame: StopFrame, expression: string): Promise<Reading> {
  return (await evaluateItem(FrameValues.of(stop, frame), expression, { mayChange: true })).reading;
}

export async function testCondition(stop: Stop, frame: StopFrame, expression: string): Promise<ConditionResult> {
  const operations = new Operations(FrameValues.of(stop, frame), true);
  try {
    return await operations.truth(await run(operations, expression));
  } catch (error) {
    if (error instanceof Unavailable) return { isTrue: undefined, standing: error.standing };
    throw error;
  }
}

/** The text may end in a format, as in `flags,x` or `pointer,8`. */
export async function evaluateItem(start: FrameValues, text: string, options: EvaluateOptions): Promise<Evaluation> {
  const { expression, letter } = splitFormat(text.trim());
  const format = { ...options.format, letter: letter ?? options.format?.letter };
  const operations = new Operations(start, options.mayChange);
  const again: Loader = (now) => run(new Operations(now, false), expression);
  try {
    const datum = await run(operations, expression);
    const { frame, hasEffects } = operations;
    const reading = await read(frame, datum, format);
    if (reading.error) throw new Error(reading.error);
    // What had effects is never run a second time unasked.
    const load = hasEffects ? async () => datum : remembering(frame, datum, again);
    return { name: text, expression: hasEffects ? undefined : expression, reading, format, frame, load, hasEffects };
  } catch (error) {
    if (!(error instanceof Unavailable)) throw error;
    const { frame, hasEffects } = operations;
    return {
      name: text,
      expression,
      reading: absentReading(error.standing, ''),
      format,
      frame,
      load: again,
      hasEffects,
    };
  }
}

/** Gives the item the value of an expression, and returns it as it then is. */
export async function assignItem(item: Item, expression: string): Promise<Item> {
  const operations = new Operations(await item.frame.refreshed(), true);
  const source = await run(operations, expression);
  const target = await throughReference(operations.frame, await item.load(operations.frame));
  await assign(operations.frame, target, source);
  const frame = await item.frame.refreshed();
  const datum = await item.load(frame);
  return { ...item, frame, reading: await read(frame, datum, item.format), load: remembering(frame, datum, item.load) };
}

function splitFormat(text: string): { expression: string; letter?: string } {
  const [, expression, suffix] = /^(.*\S)\s*,\s*([xodbsc]|\d+)$/s.exec(text) ?? [];
  if (expression === undefined || suffix === undefined) return { expression: text };
  if (!/^\d/.test(suffix)) return { ...splitFormat(expression), letter: suffix === 'b' ? 't' : suffix };
  return { expression: `*(${expression})@${suffix}` };
}

async function run(operations: Operations, expression: string): Promise<Datum> {
  const { frame } = operations;
  let tokens = tokenize(expression);
  let meanings = await meaningsOf(frame, tokens);
  if ([...meanings.values()].some(({ kind }) => kind === 'text')) {
    // A macro may name locals, which gdb must not be left to find.
    tokens = tokenize(await frame.gdb.expandMacros(tokens.map(({ text }) => text).join(' ')));
    meanings = await meaningsOf(frame, tokens);
  }
  const tree = parse(tokens, (name) => {
    const kind = meanings.get(name)?.kind;
    return kind === 'value' || kind === 'type' ? kind : 'unknown';
  });
  return new Evaluator(operations, meanings).evaluate(tree);
}

async function meaningsOf(frame: FrameValues, tokens: readonly Token[]): Promise<Map<string, Meaning>> {
  const names = new Set(tokens.filter((_, index) => isFreeName(tokens, index)).map(({ text }) => text));
  return new Map(await Promise.all([...names].map(async (name) => [name, await resolveName(frame, name)] as const)));
}
