/** As `lists.flat()`, which is several times slower on long lists. */
export function flatten<Item>(lists: Iterable<readonly Item[]>): Item[] {
  const items: Item[] = [];
  for (const list of lists) for (let index = 0; index < list.length; index++) items.push(list[index] as Item);
  return items;
}
