import type { DebugProtocol } from '@vscode/debugprotocol';
import { assignItem } from '../../debugger/values/evaluate';
import { FrameValues } from '../../debugger/values/frame-values';
import type { Item } from '../../debugger/values/item';
import type { Format } from '../../debugger/values/reading';
import { registerItems, type RegisterGroup } from '../../debugger/values/registers';
import { argumentItems, globalItems, localItems } from '../../debugger/values/scopes';
import type { RequestContext, RequestFamily } from '../family';
import { announceChange, Container, formatOf, itemFields, requireInteger, requireText, type Group } from './containers';
import { listedEarly } from './early-rows';
import { valueText } from './value-text';

type ScopeLister = (frame: FrameValues, format: Format) => Promise<readonly (Item | Group)[]>;

const SCOPES: readonly (Omit<DebugProtocol.Scope, 'variablesReference'> & { list: ScopeLister })[] = [
  { name: 'Arguments', presentationHint: 'arguments', expensive: false, list: listedEarly(argumentItems) },
  { name: 'Locals', presentationHint: 'locals', expensive: false, list: listedEarly(localItems) },
  { name: 'Globals', expensive: true, list: globalItems },
  { name: 'Registers', presentationHint: 'registers', expensive: true, list: registerRows },
];

export const variablesFamily: RequestFamily = {
  capabilities: { supportsSetVariable: true, supportsValueFormattingOptions: true },
  handlers: { scopes, variables, setVariable },
};

function scopeOf(frame: FrameValues, list: ScopeLister): Container {
  return Container.ofRows(async (format) => list(await frame.refreshed(), format));
}

async function registerRows(frame: FrameValues, format: Format): Promise<(Item | Group)[]> {
  const group = (name: string, registers: RegisterGroup): Group => ({
    name,
    container: scopeOf(frame, (now, later) => registerItems(now, registers, later)),
  });
  return [...(await registerItems(frame, 'general', format)), group('Vector', 'vector'), group('x87', 'float')];
}

async function scopes({ frameId }: DebugProtocol.ScopesArguments, context: RequestContext): Promise<object> {
  const stop = context.stop();
  const frame = FrameValues.of(stop, await stop.frame(frameId));
  if (!frame.machineFrame) return { scopes: [] };
  // VS Code opens the first scope only.
  const opensLocals =
    context.client.clientID === 'vscode' && (await frame.variables()).some((each) => !each.isParameter);
  const rank = ({ name }: { name: string }): number => (opensLocals && name === 'Locals' ? 0 : 1);
  return {
    scopes: SCOPES.toSorted((a, b) => rank(a) - rank(b)).map(({ list, ...scope }) => ({
      ...scope,
      variablesReference: stop.addHandle(scopeOf(frame, list)),
    })),
  };
}

async function variables(args: DebugProtocol.VariablesArguments, context: RequestContext): Promise<object> {
  const stop = context.stop();
  const container = Container.at(stop, args.variablesReference);
  if (args.filter === (container.isIndexed ? 'named' : 'indexed')) return { variables: [] };
  const start = requireInteger(args.start ?? 0, 'start', 0, Number.MAX_SAFE_INTEGER);
  const count = requireInteger(args.count ?? 0, 'count', 0, Number.MAX_SAFE_INTEGER) || Infinity;
  const rows = await container.rows(start, count, formatOf(args.format));
  return {
    variables: rows.map((row): DebugProtocol.Variable => {
      if ('container' in row) return { name: row.name, value: '', variablesReference: stop.addHandle(row.container) };
      return {
        name: row.name,
        value: valueText(row.reading),
        evaluateName: row.expression,
        ...itemFields(row, context),
      };
    }),
  };
}

async function setVariable(args: DebugProtocol.SetVariableArguments, context: RequestContext): Promise<object> {
  const item = await Container.at(context.stop(), args.variablesReference).item(requireText(args.name, 'name'));
  return changed(await assignItem({ ...item, format: formatOf(args.format) ?? item.format }, newValue(args)), context);
}

/** An editor starts the edit from the text on show, so the user may leave a label, or a character's `97 'a'`. */
export function newValue({ value }: { value: string }): string {
  return requireText(value, 'value')
    .replace(/ \((recovered|(noncurrent|suspect): .*)\)\s*$/, '')
    .replace(/^(-?\d+) '.+'$/, '$1');
}

export function changed(item: Item, context: RequestContext): object {
  announceChange(context);
  return { value: valueText(item.reading), ...itemFields(item, context) };
}
