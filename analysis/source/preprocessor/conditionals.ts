import { memo } from '../../memo';
import type { SourceText } from '../text/source-text';

/** An `#if` with its `#elif`s and `#else`, as indexes of directives. The last is the `#endif`. */
export type Conditional = readonly number[];

const cache = new WeakMap<SourceText, ReadonlyMap<number, Conditional>>();

/** The conditional to which each of its directives belongs. */
export function conditionalsOf(text: SourceText): ReadonlyMap<number, Conditional> {
  const known = cache.get(text);
  if (known) return known;
  const conditionals = new Map<number, number[]>();
  const open: number[][] = [];
  text.directives.forEach(({ name }, index) => {
    if (!/^(if|el|endif)/.test(name)) return;
    if (name.startsWith('if')) open.push([]);
    const conditional = name === 'endif' ? open.pop() : open.at(-1);
    if (!conditional) return;
    conditional.push(index);
    conditionals.set(index, conditional);
  });
  for (const unclosed of open) unclosed.push(text.directives.length);
  cache.set(text, conditionals);
  return conditionals;
}

/** The offsets of the text between the directive that opens an arm and the next one of its conditional. */
export function armExtent(text: SourceText, conditional: Conditional, arm: number): [number, number] {
  const next = conditional[conditional.indexOf(arm) + 1] ?? -1;
  return [text.directives[arm]?.end ?? 0, text.directives[next]?.start ?? text.code.length];
}

const bareDefinitions = new WeakMap<SourceText, ReadonlySet<string>>();

/** The names that the file defines outside every `#if`. */
export function bareDefinitionsIn(text: SourceText): ReadonlySet<string> {
  return memo(bareDefinitions, text, () => {
    const names = new Set<string>();
    for (let index = 0; index < text.directives.length; index++) {
      const { name, rest } = text.directives[index]!;
      if (name === 'define') names.add(/\w*/.exec(rest.trim())![0]);
      index = conditionalsOf(text).get(index)?.at(-1) ?? index;
    }
    return names;
  });
}
