// Turns a line or a function name into points, in every inline instance and clone.
import type { FileMatcher } from '../analyzer-interface';
import type { DebugFunction, Instance, Module, SourcePosition } from '../dwarf/model';
import { memo } from '../memo';
import { baseName } from '../source/expression';
import type { FlowNode, TextPosition } from '../source/model';
import type { FunctionModel, FunctionModels } from './function-model';
import { isRegion } from './gaps';
import type { Placement, Postpone } from './point';
import { MAX_VISITS, type PlacedPoint, pointTableOf } from './point-table';
import { planStepFrom } from './step-plan';

interface Copy {
  readonly instance: Instance;
  readonly model: FunctionModel;
}

const compareText = (a: TextPosition, b: TextPosition): number => a.line - b.line || a.column - b.column;
const isStoppable = (node: FlowNode): boolean => node.kind !== 'entry' && !node.isInert;

function cached(matches: FileMatcher): FileMatcher {
  const answers = new Map<string, boolean>();
  return (path) => memo(answers, path, () => matches(path));
}

/** The lines that an instance's own code has in the file, as far as the line table and its inlined calls show. */
function linesOf({ instance, model }: Copy, matches: FileMatcher): SourcePosition[] {
  const rows = model.debug.rows.filter(
    (row) => matches(row.file.path) && model.debug.scopeAt(row.address).instance === instance,
  );
  const calls = model.debug.instances.flatMap(
    ({ caller, callPosition }) => (caller === instance && callPosition) || [],
  );
  return [...rows, ...calls].filter(({ line }) => line > 0);
}

function lastLineOf(copy: Copy, matches: FileMatcher): number {
  const inSource = copy.model.debug.isOptimized ? copy.model.lastLineOf(copy.instance) : undefined;
  return inSource ?? linesOf(copy, matches).reduce((last, { line }) => Math.max(last, line), 0);
}

async function copiesOf(models: FunctionModels, instances: readonly Instance[]): Promise<Copy[]> {
  return Promise.all(instances.map(async (instance) => ({ instance, model: await models.of(instance.owner) })));
}

async function reachesLine(
  models: FunctionModels,
  instances: readonly Instance[],
  matches: FileMatcher,
  line: number,
): Promise<boolean> {
  for (const instance of instances) {
    const copy = { instance, model: await models.of(instance.owner) };
    if (lastLineOf(copy, matches) >= line) return true;
  }
  return false;
}

const sizeOf = ({ owner }: Instance): number => owner.ranges.reduce((sum, { start, end }) => sum + end - start, 0);

/** The copies of the functions whose text holds the line: innermost function first, those in less code first. */
async function instancesAround(
  models: FunctionModels,
  module: Module,
  matches: FileMatcher,
  line: number,
): Promise<Instance[][]> {
  const byFirstLine = new Map<number, Instance[]>();
  const exact = new Set<DebugFunction>();
  for (const unit of module.unitsWithFile(matches)) {
    unit.rows.forEach((row) => {
      const owner = row.line === line && matches(row.file.path) ? module.functionAt(row.address) : undefined;
      if (owner) exact.add(owner);
    });
    for (const debug of unit.functions) {
      for (const instance of debug.instances) {
        const { declaration } = instance;
        if (declaration && declaration.line <= line && matches(declaration.file.path))
          memo(byFirstLine, declaration.line, () => []).push(instance);
      }
    }
  }
  const groups: Instance[][] = [];
  const isNested = (instance: Instance): boolean => /^operator ?\(\)/.test(instance.name);
  for (const [, instances] of [...byFirstLine].sort(([a], [b]) => b - a)) {
    instances.sort((a, b) => sizeOf(a) - sizeOf(b));
    const holdsLine = await reachesLine(models, instances, matches, line);
    if (holdsLine) groups.push(instances);
    // Only a lambda or a local class's method can lie between the line and the start of its function.
    if (!instances.some(isNested) && (holdsLine || !instances.some(({ owner }) => owner.unit.language === 'c++')))
      break;
    if (!holdsLine && line - (instances[0]!.declaration?.line ?? 0) > MAX_LINES_OF_LOCAL_CLASSES) break;
  }
  // Code that has the line without being declared around it: an #include in a body, or a lambda with no position.
  const known = new Set(groups.flat());
  const strays = [...exact].flatMap((debug) =>
    debug.rows
      .filter((row) => row.line === line && row.isStatement && matches(row.file.path))
      .map((row) => debug.scopeAt(row.address).instance)
      .filter((instance) => !known.has(instance) && (!instance.declaration || groups.length === 0)),
  );
  return strays.length > 0 ? [[...new Set(strays)], ...groups] : groups;
}

const MAX_LINES_OF_LOCAL_CLASSES = 500;

/** The starts of the statements at or after a position, in text order; first the one that holds it, if any does. */
function candidatesFrom(copy: Copy, matches: FileMatcher, wanted: TextPosition): TextPosition[] {
  const timeline = copy.model.timelineOf(copy.instance);
  if (!timeline) {
    const points = pointTableOf(copy.model).select(
      copy.instance,
      (at) => matches(at.file.path) && compareText(at, wanted) >= 0,
    );
    return points.map(({ position }) => ({ line: position.line, column: 0 }));
  }
  const nodes = timeline.part.source.nodes.filter(isStoppable);
  const startsHere = nodes.some(
    ({ range }) => range.start.line === wanted.line && compareText(range.start, wanted) >= 0,
  );
  const isOnward = ({ range }: FlowNode): boolean => compareText(startsHere ? range.start : range.end, wanted) >= 0;
  return nodes.filter(isOnward).map(({ range }) => range.start);
}

function pointsOf(copy: Copy, matches: FileMatcher, start: TextPosition): PlacedPoint[] {
  const points = pointTableOf(copy.model).select(copy.instance, (at, moment) =>
    moment ? compareText(at, start) === 0 : at.line === start.line && matches(at.file.path),
  );
  if (points[0]?.moment) return points;
  if (copy.model.markers) return points.filter(({ position }) => position.column === points[0]!.position.column);
  // The later pieces of a line are the same execution, as the step and test of a `for` are.
  return points.filter(
    (point) => !points.some((other) => other.scope === point.scope && other.address < point.address),
  );
}

function caveatFor(points: readonly PlacedPoint[]): string | undefined {
  for (const { moment } of points) {
    const { timeline, node, spot } = moment ?? {};
    if (!timeline || !node || !spot) continue;
    const step = spot.lane.events[spot.offset]?.step;
    if (timeline.part.flow.loopsAround(node).some((loop) => timeline.mergedLoops.has(loop))) {
      const which = step && isRegion(step) ? 'in which the values show that this line runs' : 'of them';
      return `The optimizer runs several iterations of this loop at once, so the breakpoint stops once for each group ${which}.`;
    }
    if (moment?.visit === MAX_VISITS - 1)
      return `This loop has no code of its own. The breakpoint stops in up to ${MAX_VISITS} of its iterations, where their values can be worked out.`;
    if (step && isRegion(step))
      return 'The code has no branch to this line. The breakpoint stops where the values show that the line runs.';
  }
  return undefined;
}

/** How many copies are tried for one that shows that the line has code. */
const MAX_TRIALS = 3;

export async function placeLine(
  models: FunctionModels,
  module: Module,
  file: FileMatcher,
  line: number,
  column = 0,
  postpone?: Postpone,
): Promise<Placement | undefined> {
  const matches = cached(file);
  if (module.unitsWithFile(matches).length === 0) return undefined;
  const groups = await instancesAround(models, module, matches, line);
  const placeAmong = async (some: readonly Instance[][]): Promise<Placement> =>
    placeInCopies(await Promise.all(some.map((group) => copiesOf(models, group))), matches, line, column);
  const [group = []] = groups;
  for (const trial of postpone && groups.length === 1 ? group.slice(0, MAX_TRIALS) : []) {
    const { points, line: placedLine } = await placeAmong([[trial]]);
    if (points.length === 0 || placedLine !== line) continue;
    // The breakpoint stays on its line whatever the other copies hold.
    const owners = new Set(group.map(({ owner }) => owner));
    const postponed = [...owners].filter((owner) => owner !== trial.owner && postpone!(owner));
    return { ...(await placeAmong([group.filter(({ owner }) => !postponed.includes(owner))])), postponed };
  }
  return placeAmong(groups);
}

function placeInCopies(groups: readonly Copy[][], matches: FileMatcher, line: number, column: number): Placement {
  const options = groups.map((copies) => {
    const starts = copies.flatMap((copy) => candidatesFrom(copy, matches, { line, column })).sort(compareText);
    const distinct = starts.filter((start, at) => at === 0 || compareText(start, starts[at - 1]!) !== 0);
    // A copy without a timeline knows only its lines, and is found at any column of them.
    return {
      copies,
      starts: distinct.filter((start, at) => start.column > 0 || distinct[at + 1]?.line !== start.line),
    };
  });
  // A line that begins a statement and a lambda inside it belongs to the statement.
  const chosen = options.findLast(({ starts }) => starts[0]?.line === line && column === 0) ?? options[0];
  for (const start of chosen?.starts ?? []) {
    const points = chosen!.copies.flatMap((copy) => pointsOf(copy, matches, start));
    if (points.length === 0) continue;
    const first = chosen!.starts[0]!;
    const why =
      first.line === line ? 'was optimized away' : start.line < line ? 'continues a statement' : 'has no code';
    const moved =
      start.line === line ? undefined : `Line ${line} ${why}, so the breakpoint moved to line ${start.line}.`;
    const note = [moved, caveatFor(points)].filter(Boolean).join(' ');
    return { points, line: start.line, ...(column > 0 && { column: start.column }), ...(note && { note }) };
  }
  const where = chosen
    ? `${chosen.copies[0]!.instance.name} has no code from line ${line} on`
    : `Line ${line} is in no function that has code`;
  return { points: [], line, note: `${where}: it is unused, or was optimized away.` };
}

export function firstPointsOf(model: FunctionModel, instance: Instance): readonly PlacedPoint[] {
  const timeline = model.timelineOf(instance);
  if (!timeline) {
    const own = pointTableOf(model).select(instance, () => true);
    const start = instance.caller ? (instance.entry?.address ?? 0) : model.debug.entry;
    if (instance.caller || !model.debug.isOptimized)
      return [own.find(({ address }) => address >= start) ?? own[0] ?? []].flat();
    return (planStepFrom(model, start, undefined)?.points ?? []) as PlacedPoint[];
  }
  const { flow, source } = timeline.part;
  let [node] = flow.next(source.entry);
  while (node?.isInert && node !== source.exit) [node] = flow.next(node);
  const points = pointTableOf(model).select(instance, (_, moment) => moment?.node === node);
  // When the first statement heads a loop, only the executions that follow the entry are first.
  const followsEntry = ({ moment }: PlacedPoint): boolean =>
    moment?.spot.lane.events.slice(0, moment.spot.offset).some(({ step }) => step === source.entry) ?? false;
  if (points.length > 0)
    return points.some(followsEntry) && flow.loopsAround(node!).length > 0 ? points.filter(followsEntry) : points;
  return instance.caller ? [] : ((planStepFrom(model, model.debug.entry, undefined)?.points ?? []) as PlacedPoint[]);
}

export async function placeFunction(models: FunctionModels, module: Module, name: string): Promise<PlacedPoint[]> {
  const plain = (text: string): string => text.replace(/<.*>$/, '');
  const isNamed = (instance: Instance): boolean =>
    instance.linkageName === name ||
    [instance.qualifiedName, plain(instance.qualifiedName)].some((full) => full === name || full.endsWith(`::${name}`));
  // `main` is never inlined, so its unit alone is read.
  const known = name === 'main' ? module.functionAt(module.symbolNamed(name)?.address ?? -1) : undefined;
  const mayBeNamed = (own: string): boolean => name.includes(own.replace(/<.*/s, ''));
  const functions = known
    ? [known]
    : module
        .unitsWithFunction(baseName(name).replace(/\[.*/, ''))
        .flatMap((unit) => unit.functionsWithName(mayBeNamed));
  const points: PlacedPoint[] = [];
  for (const instance of functions.flatMap(({ instances }) => instances.filter(isNamed))) {
    const symbol = instance.caller ? undefined : module.symbolAt(instance.owner.entry);
    // gcc's split-off part is the rest of a call that has already been stopped in.
    if (!/\.part\.\d+/.test(symbol?.name ?? ''))
      points.push(...firstPointsOf(await models.of(instance.owner), instance));
  }
  return points;
}

export async function breakablePositions(
  models: FunctionModels,
  module: Module,
  file: FileMatcher,
  firstLine: number,
  lastLine: number,
): Promise<SourcePosition[]> {
  const matches = cached(file);
  const isInRange = (at: SourcePosition): boolean =>
    at.line >= firstLine && at.line <= lastLine && matches(at.file.path);
  const lines = new Set([firstLine, lastLine]);
  for (const unit of module.unitsWithFile(matches))
    for (const row of unit.rows) if (isInRange(row)) lines.add(row.line);
  const copies = new Map<Instance, Copy>();
  let covered = 0;
  for (const line of [...lines].sort((a, b) => a - b)) {
    if (line <= covered) continue;
    for (const copy of await copiesOf(models, (await instancesAround(models, module, matches, line)).flat())) {
      copies.set(copy.instance, copy);
      covered = Math.max(covered, lastLineOf(copy, matches));
    }
  }
  const points = [...copies.values()].flatMap(({ model, instance }) => pointTableOf(model).select(instance, isInRange));
  const distinct = new Map(points.map(({ position }) => [`${position.line}:${position.column}`, position]));
  return [...distinct.values()].sort(compareText);
}
