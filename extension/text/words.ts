/** Splits at spaces outside quotes, as a shell would. Nothing is expanded. Undefined if a quote is left open. */
export function wordsOf(text: string): string[] | undefined {
  const word = /(?:[^\s'"\\]|\\.|'[^']*'|"(?:[^"\\]|\\.)*")+/gs;
  if (text.replace(word, '').trim() !== '') return undefined;
  const unquoted = (_: string, escaped?: string, single?: string, double?: string): string =>
    escaped ?? single ?? double!.replace(/\\(["\\])/g, '$1');
  return (text.match(word) ?? []).map((each) => each.replace(/\\(.)|'([^']*)'|"((?:[^"\\]|\\.)*)"/gs, unquoted));
}
