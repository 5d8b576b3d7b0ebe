/** Messages turn `[a](command:b)` into a link, and labels turn `$(name)` into an icon. A zero-width space stops both. */
export function plain(text: string): string {
  return text.replace(/([\]$])\(/g, '$1\u200b(');
}
