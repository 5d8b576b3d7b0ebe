// The values of a source function's constant expressions. The evaluator is asynchronous, so they are found beforehand.
import type { Story } from '../currency/track';
import type { Unit } from '../dwarf/model';
import { type Environment, evaluateExpression, type TypedValue } from '../source/evaluate';
import { childrenOf, someWithin } from '../source/expression';
import type { Expression, SourceFunction } from '../source/model';

const values = new WeakMap<Expression, TypedValue>();
const done = new WeakSet<SourceFunction>();

const varies = (part: Expression): boolean => ['variable', 'call', 'assign', 'update', 'opaque'].includes(part.kind);

function environmentOf({ subjects }: Story, unit: Unit): Environment {
  const unknown = async (): Promise<undefined> => undefined;
  return {
    unit,
    language: unit.language,
    typeOf: (variable) => subjects.declaredAs(variable)?.variable.type,
    named: async (name) => {
      const variable = subjects.named(name)?.variable ?? unit.globals.find((global) => global.name === name);
      return variable && { type: variable.type };
    },
    valueOf: unknown,
    addressOf: unknown,
    readMemory: unknown,
    callResult: unknown,
  };
}

export async function findConstants(story: Story): Promise<void> {
  const { source, instance } = story.timeline.part;
  if (done.has(source)) return;
  done.add(source);
  const environment = environmentOf(story, instance.owner.unit);
  const pending = source.nodes.flatMap(({ expressions }) => expressions);
  for (const part of pending) {
    const value = someWithin(part, varies) ? undefined : await evaluateExpression(part, environment);
    if (value) values.set(part, value);
    else for (const child of childrenOf(part)) pending.push(child);
  }
}

export const constantValueOf = (expression: Expression): TypedValue | undefined => values.get(expression);
