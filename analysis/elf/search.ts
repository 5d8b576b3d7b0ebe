/** How many leading items satisfy the test, in a sequence where all that do come first. */
export function countLeading<T>(items: ArrayLike<T>, test: (item: T) => boolean): number {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (test(items[middle] as T)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The last item that satisfies the test, in a sequence where all that do come first. */
export function lastLeading<T>(items: ArrayLike<T>, test: (item: T) => boolean): T | undefined {
  return items[countLeading(items, test) - 1];
}

/** Each index at which `indexOf` finds something. */
export function placesOf<Sought>(items: { indexOf(sought: Sought, from?: number): number }, sought: Sought): number[] {
  const found: number[] = [];
  for (let at = items.indexOf(sought); at >= 0; at = items.indexOf(sought, at + 1)) found.push(at);
  return found;
}
