// Terms for the operators that need more than their operands' types and values at once.
import type { DataType } from '../../dwarf/model';
import type { CallExpression } from '../model';
import { constant, contentsOf, fromBytes, fromScalar, integerOf, type Operand } from './operand';
import { choiceType, convert, truthOf, truthType } from './operators';
import { returnTypesOf } from './pure-functions';
import { wrap } from './scalars';
import { derived, type Run, type Term } from './term';
import { pointerTo, typeFromText, UNSIGNED_LONG } from './types';

/** What an object holds after `value` is assigned to it. */
export function storedTerm(place: Term, value: Term): Term {
  return derived([typeOnly(place), value], ([{ type, bitSize }, source], { unit }) => {
    const converted = convert(source, type, unit);
    if (!converted || bitSize === undefined) return converted;
    const narrowed = fromScalar(type, async () => {
      const whole = await integerOf(converted);
      return whole === undefined ? undefined : wrap(type, whole, bitSize);
    });
    return { ...narrowed, bitSize };
  });
}

/** Hides a term's inputs, where only its type will be asked for. */
function typeOnly(term: Term): Term {
  return { inputs: [], compute: (run) => run.get(term) };
}

export function sizeTerm(operand: Term | string): Term {
  const size = (type: DataType | undefined): Operand | undefined =>
    type && type.size > 0 && type.kind !== 'unknown' ? constant(UNSIGNED_LONG, BigInt(type.size)) : undefined;
  if (typeof operand === 'string') return derived([], (_, { unit }) => size(typeFromText(operand, unit)));
  return derived([typeOnly(operand)], ([{ type }]) => size(type));
}

export function castTerm(typeName: string, operand: Term): Term {
  return derived([operand], ([source], { unit }) => {
    const type = typeFromText(typeName, unit);
    return type && type.kind !== 'reference' ? convert(source, type, unit) : undefined;
  });
}

export function addressTerm(object: Term): Term {
  return derived([object], ([{ type, address }], { unit }) => {
    const mayOverload = unit.language === 'c++' && type.kind === 'unknown';
    return address && !mayOverload ? fromScalar(pointerTo(type), address) : undefined;
  });
}

/** `&&` and `||`. In C++ an operand of class type would make it a call. */
export function logicalTerm(operator: string, left: Term, right: Term): Term {
  const deciding = operator === '||';
  const compute = async (run: Run): Promise<Operand> =>
    fromScalar(truthType(run.unit), async () => {
      const first = await truthOf(await run.get(left));
      if (first === deciding) return BigInt(deciding);
      const second = first === undefined ? undefined : await truthOf(await run.get(right));
      return second === undefined ? undefined : BigInt(second);
    });
  return { inputs: [left, right], compute };
}

/** The value of `?:`, whose type depends on the arm that is not taken too. */
export function choiceTerm(test: Term, yes: Term, no: Term): Term {
  const compute = async (run: Run): Promise<Operand | undefined> => {
    const [first, second] = [await run.get(yes), await run.get(no)];
    const type = first && second && choiceType(first, second, run.unit);
    if (!type) return undefined;
    return fromBytes(type, async () => {
      const truth = await truthOf(await run.get(test));
      return truth === undefined ? undefined : contentsOf(convert(truth ? first : second, type, run.unit));
    });
  };
  return { inputs: [test, yes, no], compute };
}

/** One of two states of a variable, by whether a guard held. */
export function guardedTerm(guard: Term, ifTrue: Term, ifFalse: Term): Term {
  const compute = async (run: Run): Promise<Operand | undefined> => {
    const truth = await truthOf(await run.get(guard));
    return truth === undefined ? undefined : run.get(truth ? ifTrue : ifFalse);
  };
  return { inputs: [guard, ifTrue, ifFalse], compute };
}

/** In C the type of a call is known without its result, which matters in an arm that is not taken. */
export function resultTerm(call: CallExpression): Term {
  const compute = async ({ environment, unit }: Run): Promise<Operand | undefined> => {
    const result = await environment.callResult(call);
    if (result) return result.type.kind === 'reference' ? undefined : fromBytes(result.type, async () => result.bytes);
    const type =
      unit.language === 'c' && call.callee.kind === 'name' ? returnTypesOf(unit).get(call.callee.name) : undefined;
    return type && fromBytes(type, async () => undefined);
  };
  return { inputs: [], need: call, compute };
}
