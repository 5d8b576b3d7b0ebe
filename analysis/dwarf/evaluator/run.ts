// Answers the evaluator's requests from a context.
import { toBytes } from '../bytes';
import type { Expression } from '../expression';
import type { DwarfExpression } from '../model';
import { evaluate, type Outcome, type Request } from './evaluate';
import { wordOf } from './stack-values';
import { Unavailable } from './unavailable';

/** The machine as an expression sees it. Each function answers undefined when it does not know for certain. */
export interface LocationContext {
  readonly bias: bigint;
  readonly cfa: bigint | undefined;
  readonly frameBase: DwarfExpression | undefined;
  register(dwarfNumber: number): Promise<Uint8Array | undefined>;
  readMemory(address: bigint, length: number): Promise<Uint8Array | undefined>;
  /** Only as many bytes as the argument has may mean anything. */
  entryRegister(dwarfNumber: number): Promise<Uint8Array | undefined>;
  /** For a parameter that the caller did not pass. */
  parameterValue(originId: number): Promise<Uint8Array | undefined>;
  /** What the register pointed to when the function was entered. */
  entryMemory?(dwarfNumber: number): Promise<Uint8Array | undefined>;
}

const MISSING: Readonly<Record<Request['kind'], string>> = {
  register: 'was in a register whose contents are lost',
  memory: 'depends on memory that cannot be read',
  'entry-register': 'depends on an argument that the caller no longer has',
  'entry-memory': 'depends on an argument that the caller no longer has',
  parameter: 'depends on an argument that was never passed',
  'frame-base': 'is in a stack frame that cannot be found',
  'frame-address': 'is in a stack frame that cannot be found',
};

async function frameBaseOf(context: LocationContext): Promise<Uint8Array | undefined> {
  if (!context.frameBase) return undefined;
  const outcome = await run(context.frameBase as Expression, context, true);
  if (outcome.kind === 'register') return context.register(outcome.register);
  return 'top' in outcome ? toBytes(wordOf(outcome.top), 8) : undefined;
}

async function lookUp(request: Request, context: LocationContext): Promise<Uint8Array | undefined> {
  switch (request.kind) {
    case 'register':
      return context.register(request.register);
    case 'entry-register':
      return context.entryRegister(request.register);
    case 'entry-memory':
      return context.entryMemory?.(request.register);
    case 'parameter':
      return context.parameterValue(request.originId);
    case 'frame-base':
      return frameBaseOf(context);
    case 'frame-address':
      return context.cfa === undefined ? undefined : toBytes(context.cfa, 8);
    case 'memory': {
      const bytes = await context.readMemory(request.address, request.length);
      return bytes?.length === request.length ? bytes : undefined;
    }
  }
}

export async function answer(request: Request, context: LocationContext): Promise<Uint8Array> {
  const bytes = await lookUp(request, context);
  if (!bytes?.length) throw new Unavailable(MISSING[request.kind]);
  return bytes;
}

export async function run(expression: Expression, context: LocationContext, isFrameBase = false): Promise<Outcome> {
  const evaluation = evaluate(expression, context.bias);
  for (let step = evaluation.next(); ;) {
    if (step.done) return step.value;
    if (isFrameBase && step.value.kind === 'frame-base') throw new Unavailable(MISSING['frame-base']);
    step = evaluation.next(await answer(step.value, context));
  }
}
