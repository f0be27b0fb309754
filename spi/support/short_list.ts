/**
 * Lists that nearly always hold one item at most, such as a channel's keys. They are replaced, never changed:
 * an array that has been pushed to reserves room for 16 more.
 */

export const NONE: readonly never[] = [];

export function withItem<Item>(list: readonly Item[], item: Item): readonly Item[] {
  return list.length === 0 ? [item] : list.concat([item]);
}

export function withoutItem<Item>(list: readonly Item[], item: Item): readonly Item[] {
  if (list.length > 1) return list.filter((other) => other !== item);
  return list.length === 1 && list[0] !== item ? list : NONE;
}
