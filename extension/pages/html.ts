/** Text that is already markup. Everything else that goes into a page is escaped. */
export class Html {
  constructor(readonly markup: string) {}
}

type Content = Html | string | number | false | undefined | readonly Content[];

function markupOf(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (content === false || content === undefined) return '';
  if (typeof content === 'object') return content.map(markupOf).join('');
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function markup(fixed: TemplateStringsArray, ...contents: Content[]): Html {
  return new Html(fixed.map((text, index) => text + markupOf(contents[index])).join(''));
}
