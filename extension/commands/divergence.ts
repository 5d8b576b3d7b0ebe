// What is used here of `candor compare --json`, and its words.

interface Values {
  readonly reference: string | null;
  readonly optimized: string | null;
}

export interface Divergence extends Values {
  readonly kind: string;
  readonly file: string | null;
  readonly line: number | null;
  readonly hit: number | null;
  readonly variable: string | null;
  readonly breakpoint: {
    readonly file: string;
    readonly line: number;
    readonly column?: number;
    readonly hitCondition: string;
  } | null;
}

export interface Comparison {
  readonly compared: number;
  readonly divergence: Divergence | null;
  readonly symptoms: readonly (Values & { readonly description: string })[];
  readonly incomplete: string | null;
  readonly notes: readonly string[];
}

const SUBJECTS: Readonly<Record<string, (name: string | null) => string>> = {
  variable: (name) => `${name} differs`,
  store: (name) => `The value stored to ${name} differs`,
  argument: (name) => `The argument ${name} differs`,
  result: () => 'The result differs',
  branch: () => 'The builds branch differently',
};

export function divergenceText(divergence: Divergence, { symptoms: [symptom] }: Comparison): string {
  const subject = SUBJECTS[divergence.kind]?.(divergence.variable);
  const { reference, optimized } = subject || !symptom ? divergence : symptom;
  const when = subject && divergence.hit ? ` at execution ${divergence.hit}` : '';
  const what = subject ?? symptom?.description ?? 'The builds differ';
  return `${what}${when}: ${reference ?? 'nothing'} in the reference, ${optimized ?? 'nothing'} when optimized`;
}

export function agreementText({ compared, incomplete, notes }: Comparison): string {
  const count = `No difference was found in ${compared.toLocaleString('en')} ${compared === 1 ? 'value' : 'values'}.`;
  return [count, ...(incomplete ? [`The check is incomplete: ${incomplete}.`] : []), ...notes].join(' ');
}
