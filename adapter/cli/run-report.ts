// What the reports of `compare` and `calltree --against` share.
import type { Symptom } from '../debugger/tracing/symptoms';

export function bothValues({ reference, optimized }: Pick<Symptom, 'reference' | 'optimized'>): string[] {
  return [`  reference: ${reference ?? '(no more output)'}`, `  optimized: ${optimized ?? '(no more output)'}`];
}

export const symptomLines = (symptom: Symptom): string[] => [`${symptom.description}:`, ...bothValues(symptom)];

export function closingLines({ incomplete, notes }: { incomplete: string | null; notes: readonly string[] }): string[] {
  return [...(incomplete ? [`The check is incomplete: ${incomplete}.`] : []), ...notes];
}
