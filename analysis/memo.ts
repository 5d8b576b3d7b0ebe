import { checkpoint } from './interruption';

interface Store<Key, Item> {
  has(key: Key): boolean;
  get(key: Key): Item | undefined;
  set(key: Key, item: Item): unknown;
}

/** The item stored under `key`, made on first use. */
export function memo<Key, Item>(store: Store<Key, Item>, key: Key, make: () => Item): Item {
  const found = store.get(key);
  if (found !== undefined || store.has(key)) return found as Item;
  checkpoint();
  const made = make();
  store.set(key, made);
  return made;
}

/** The same for an item that has two keys. */
export function memoPair<Owner extends object, Key, Item>(
  store: WeakMap<Owner, Map<Key, Item>>,
  owner: Owner,
  key: Key,
  make: () => Item,
): Item {
  let items = store.get(owner);
  if (!items) store.set(owner, (items = new Map<Key, Item>()));
  return memo(items, key, make);
}
