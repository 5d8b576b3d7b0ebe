// The rows of Arguments, Locals and Globals.
import type { Verdict } from '../../../analysis/currency/verdict';
import type { Variable } from '../../../analysis/dwarf/model';
import { sameBytes } from '../../../analysis/x86/bits';
import { withoutAnonymous } from './expression/names';
import { isAnalyzed, type FrameValues, type FrameVariable } from './frame-values';
import { loadItem, type Item, type Loader } from './item';
import { bareText, readWithoutGdb, type Format } from './reading';
import { returnedItems } from './returned';
import { isThreadLocal } from './variable-query';

export async function argumentItems(frame: FrameValues, format: Format): Promise<Item[]> {
  const rows = await Promise.all(
    (await visibleVariables(frame))
      .filter(({ variable }) => variable.isParameter)
      .map(async (row) => {
        const item = await variableItem(frame, row, format);
        return isAnalyzed(row.variable) ? [item, ...(await entryItems(frame, row.variable, item))] : [item];
      }),
  );
  return rows.flat();
}

export async function localItems(frame: FrameValues, format: Format): Promise<Item[]> {
  const locals = (await visibleVariables(frame)).filter(({ variable }) => !variable.isParameter);
  const items = await Promise.all(locals.map((row) => variableItem(frame, row, format)));
  return [...(await returnedItems(frame, format)), ...items];
}

/** Those of the frame's unit, without what system headers declare. */
export async function globalItems(frame: FrameValues, format: Format): Promise<Item[]> {
  const file = frame.source?.position?.file.path;
  const isOwn = ({ declaration }: Variable): boolean =>
    !declaration || declaration.file.path === file || !/^\/usr\/(local\/)?(include|lib)\//.test(declaration.file.path);
  const globals = frame.globals().filter((variable) => variable.name !== '' && isOwn(variable));
  const rows = distinguished(globals).map((row): Row => {
    const name = withoutAnonymous(row.name);
    // `::` keeps a local of the same name from hiding it.
    return { ...row, name, expression: row.expression && /^[\w:]+$/.test(name) ? `::${name}` : undefined };
  });
  return Promise.all(rows.map((row) => variableItem(frame, row, format)));
}

interface Row {
  readonly variable: FrameVariable;
  readonly name: string;
  readonly expression: string | undefined;
}

async function visibleVariables(frame: FrameValues): Promise<Row[]> {
  const isMadeUp = (variable: FrameVariable): boolean =>
    variable.name === '' || (isAnalyzed(variable) && variable.isArtificial && /^(__|\.)/.test(variable.name));
  return distinguished((await frame.variables()).filter((variable) => !isMadeUp(variable)));
}

/** Of variables with one name, the last keeps it, and the others are told apart by their lines. */
function distinguished(variables: readonly FrameVariable[]): Row[] {
  const taken = new Set<string>();
  const rows = variables.toReversed().map((variable): Row => {
    const line = isAnalyzed(variable) ? variable.declaration?.line : variable.line;
    let name = taken.has(variable.name) ? `${variable.name} @ line ${line ?? '?'}` : variable.name;
    while (taken.has(name)) name += "'";
    taken.add(name);
    return { variable, name, expression: name === variable.name ? name : undefined };
  });
  return rows.reverse();
}

async function variableItem(frame: FrameValues, { variable, name, expression }: Row, format: Format): Promise<Item> {
  const load: Loader = (now, preview) => now.datum(variable, preview);
  if (!isAnalyzed(variable)) return { ...(await loadItem(frame, name, load, format, variable.type)), expression };
  const verdict = isThreadLocal(variable) ? undefined : await frame.verdict(variable);
  return { ...(await verdictItem(frame, name, variable, verdict, load, format)), expression };
}

async function verdictItem(
  frame: FrameValues,
  name: string,
  variable: Variable,
  verdict: Verdict | undefined,
  load: Loader,
  format: Format,
): Promise<Item> {
  const reading = verdict && (await readWithoutGdb(frame, variable, verdict, format));
  return reading ? { name, reading, format, frame, load } : loadItem(frame, name, load, format, variable.type.name);
}

/** One row if the entry value is known and is not what the parameter shows now. */
async function entryItems(frame: FrameValues, parameter: Variable, now: Item): Promise<Item[]> {
  if (now.reading.standing.method === 'entry-value') return [];
  const verdict = await frame.entryVerdict(parameter);
  if (verdict.state !== 'current' && verdict.state !== 'recovered') return [];
  if (haveSameBytes(verdict, await frame.verdict(parameter))) return [];
  const name = `${parameter.name}@entry`;
  const load: Loader = async (later, preview) => later.typed(parameter, await later.entryVerdict(parameter), preview);
  const entry = await verdictItem(frame, name, parameter, verdict, load, now.format);
  const differs = entry.reading.parts.length > 0 && bareText(entry.reading) !== bareText(now.reading);
  return differs ? [{ ...entry, expression: name }] : [];
}

function haveSameBytes(a: Verdict, b: Verdict): boolean {
  const [first, second] = [a, b].map((each) =>
    'value' in each && each.value.kind === 'bytes' ? each.value.bytes : undefined,
  );
  return first !== undefined && second !== undefined && sameBytes(first, second);
}
