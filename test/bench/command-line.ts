// What `npm run bench` and `npm run generated` share.

/** Such as `1..3,7`. */
export function numberList(text: string): number[] {
  return text.split(',').flatMap((part) => {
    const [, first, last = first] = /^(\d+)(?:\.\.(\d+))?$/.exec(part) ?? [];
    const length = Number(last) - Number(first) + 1;
    if (!(length > 0)) throw new Error(`"${part}" is not a number or a range such as 1..20.`);
    return Array.from({ length }, (_, index) => Number(first) + index);
  });
}

export function positiveNumber(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new Error(`"${text}" is not a whole number above zero.`);
  return Number(text);
}

export function choices<Choice extends string>(text: string, known: readonly Choice[]): Choice[] {
  const words = text.split(',').filter(Boolean) as Choice[];
  const unknown = words.find((word) => !known.includes(word));
  if (unknown) throw new Error(`"${unknown}" is not one of ${known.join(', ')}.`);
  return words;
}

export function jsonObject(text: string): object {
  if (!text.trim().startsWith('{')) throw new Error(`${text} is not a JSON object.`);
  return JSON.parse(text);
}

/** The results are in the order of the items. */
export async function inParallel<Item, Result>(items: Item[], jobs: number, work: (item: Item) => Promise<Result>) {
  const results: Result[] = [];
  const queue = items.entries();
  const worker = async () => {
    for (const [index, item] of queue) results[index] = await work(item);
  };
  await Promise.all(Array.from({ length: jobs }, worker));
  return results;
}

export function runCommand(main: () => Promise<void>): void {
  main().catch((error) => {
    console.error(error.message);
    process.exit(2);
  });
}
