// What a `variablesReference` stands for, and how an item looks in a response.
import type { DebugProtocol } from '@vscode/debugprotocol';
import { memo } from '../../../analysis/memo';
import { UserError } from '../../debugger/errors';
import type { Stop } from '../../debugger/stop';
import { childrenOf, type Item } from '../../debugger/values/item';
import { bareText, type Format } from '../../debugger/values/reading';
import { hex } from '../../gdb/values';
import type { RequestContext } from '../family';
import { currencyOf, valueText, type Currency } from './value-text';

/** A row that only holds others. */
export interface Group {
  readonly name: string;
  readonly container: Container;
}

type Lister = (start: number, count: number, format: Format | undefined) => Promise<readonly (Item | Group)[]>;

/** The most rows in one reply. A `[more]` row leads to the rest. */
export const MAX_ROWS = 1000;

export class Container {
  /** The items sent so far, for requests that name one. */
  private readonly sent = new Map<string, Item>();

  constructor(
    private readonly lister: Lister,
    readonly isIndexed = false,
  ) {}

  static ofRows(list: (format: Format) => Promise<readonly (Item | Group)[]>): Container {
    return new Container(async (start, count, format) => (await list(format ?? {})).slice(start, start + count));
  }

  static ofChildren(item: Item): Container {
    const lister: Lister = (start, count, format) => childrenOf(item, start, count, format);
    return new Container(lister, item.reading.count !== undefined);
  }

  static at(stop: Stop, reference: number): Container {
    const found = stop.handle(reference);
    if (!(found instanceof Container)) throw new UserError(`${reference} is not a reference to variables.`);
    return found;
  }

  async rows(start: number, count: number, format?: Format): Promise<readonly (Item | Group)[]> {
    const rows = await this.lister(start, Math.min(count, MAX_ROWS + 1), format);
    for (const row of rows) if ('reading' in row) this.sent.set(row.name, row);
    if (rows.length <= MAX_ROWS) return rows;
    const rest = new Container((from, size, later) => this.lister(start + MAX_ROWS + from, size, later));
    return [...rows.slice(0, MAX_ROWS), { name: '[more]', container: rest }];
  }

  async item(name: string): Promise<Item> {
    if (!this.sent.has(name)) await this.rows(Number(/^\[(\d+)\]$/.exec(name)?.[1] ?? 0), MAX_ROWS);
    const found = this.sent.get(name);
    if (!found) throw new UserError(`There is no variable "${name}" here.`);
    return found;
  }
}

/** What `variables`, `evaluate`, `setVariable` and `setExpression` all say of a value, besides its text. */
export interface ItemFields {
  type?: string;
  variablesReference: number;
  indexedVariables?: number;
  memoryReference?: string;
  currency: Currency;
}

const bareTexts = new WeakMap<Stop, Map<string, string>>();

export function itemFields(item: Item, { client }: RequestContext): ItemFields {
  const { reading, frame } = item;
  if (!item.expression) memo(bareTexts, frame.stop, () => new Map()).set(valueText(reading), bareText(reading));
  return {
    type: reading.type || undefined,
    variablesReference: reading.hasChildren ? frame.stop.addHandle(Container.ofChildren(item)) : 0,
    indexedVariables: reading.count,
    memoryReference: client.supportsMemoryReferences && reading.address ? hex(reading.address) : undefined,
    currency: currencyOf(reading.standing),
  };
}

/** To copy a row that has no expression, VS Code asks to evaluate the row's text. */
export function bareTextOfRow(stop: Stop, shown: string): string | undefined {
  return bareTexts.get(stop)?.get(shown);
}

export function formatOf(format: DebugProtocol.ValueFormat | undefined): Format | undefined {
  return format?.hex ? { letter: 'x' } : undefined;
}

/** One change can alter any value on show. */
export function announceChange(context: RequestContext): void {
  if (context.client.supportsInvalidatedEvent) context.sendEvent('invalidated', { areas: ['variables'] });
}

export function requireText(value: unknown, name: string): string {
  if (typeof value !== 'string') throw new UserError(`The request needs "${name}" as text.`);
  return value;
}

export function requireInteger(value: unknown, name: string, lowest: number, highest: number): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= lowest && value <= highest) return value;
  throw new UserError(`The request needs "${name}" as a whole number from ${lowest} to ${highest}.`);
}
