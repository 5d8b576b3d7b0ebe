export const countText = (count: number): string => count.toLocaleString('en');

export const plural = (count: number, noun: string): string => `${countText(count)} ${noun}${count === 1 ? '' : 's'}`;
