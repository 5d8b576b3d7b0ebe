// Checks a source model against unoptimized machine code, which does what the source says and in its order.
import type { DebugFunction } from '../../analysis/dwarf/model';
import { variablesOf } from '../../analysis/source/locate';
import type { FlowNode, SourceFunction } from '../../analysis/source/model';
import { MachineFunction } from '../../analysis/x86/machine-function';

const RBP = 6;

/** The assignments, escapes and edges that the code has and the model lacks, and how many were compared. */
export function omissions(debug: DebugFunction, model: SourceFunction) {
  const { instructions, blocks, shape, landingPads } = new MachineFunction(debug);
  const rows = new Map(debug.rows.map((row) => [row.address, row]));
  let row = debug.rows[0];
  const nodes = instructions.map(({ address }) => {
    row = rows.get(address) ?? row;
    const node = debug.scopeAt(address).instance === debug.root && row?.column ? model.nodeAt(row) : undefined;
    return node === model.entry || node === model.exit ? undefined : node;
  });
  const result = { missing: [] as string[], writes: 0, edges: 0 };
  const report = (node: FlowNode, what: string) =>
    result.missing.push(`${model.name}:${node.range.start.line} ${what}`);

  // gcc counts from the canonical frame address, and clang from rbp.
  const bias = debug.unit.compiler === 'gcc' ? 16 : 0;
  const isAligned = instructions.some(({ mnemonic, writes }) => mnemonic === 'and' && writes.includes(7));
  const slots = new Map<number, { name: string; line: number | undefined }[]>();
  for (const { name, location, declaration, type, isParameter } of isAligned ? [] : variablesOf(debug.root)) {
    const place = location.kind === 'fixed' ? location.expression.shape : undefined;
    if (place?.kind !== 'memory' || place.base !== 'frame' || !/integer|float|pointer/.test(type.kind) || type.size > 8)
      continue;
    const line = isParameter ? undefined : declaration?.line;
    slots.set(place.offset + bias, [...(slots.get(place.offset + bias) ?? []), { name, line }]);
  }
  instructions.forEach(({ memory, stores, mnemonic }, index) => {
    const node = nodes[index];
    const [slot, ...sharers] =
      (memory?.base === RBP && memory.index === undefined && slots.get(memory.displacement)) || [];
    if (!node || !slot || sharers.length > 0 || mnemonic === 'push' || !(stores || mnemonic === 'lea')) return;
    const variables = model.variables.filter(
      ({ name, position }) => name === slot.name && (slot.line ?? position.line) === position.line,
    );
    if (variables.length === 0) return;
    result.writes++;
    const isNamed = stores && variables.every(({ escapes }) => escapes.length === 0);
    if (isNamed && !node.assignments.some(({ variable }) => variables.includes(variable)))
      report(node, `assigns ${slot.name}`);
    if (!stores && debug.unit.language === 'c' && !variables.some(({ escapes }) => escapes.includes(node)))
      report(node, `takes &${slot.name}`);
  });

  // Jumps carry the positions of what they join, so only the other instructions count as a node's code.
  const hasCode = (index: number) =>
    nodes[index] !== undefined && !nodes[index].isInert && !/^(j|nop)/.test(instructions[index]!.mnemonic);
  const withCode = new Set(nodes.filter((_, index) => hasCode(index)));
  const following = (index: number) => {
    const block = blocks.find(({ start, end }) => start <= index && index < end)!;
    const next = index + 1 < block.end ? [index + 1] : shape.graph.successors[block.id]!.map((id) => blocks[id]!.start);
    return next.filter((each) => !landingPads.has(instructions[each]!.address));
  };
  for (const [index, from] of nodes.entries()) {
    if (!from || !hasCode(index) || from.successors.length === 0) continue;
    const reached = new Set(following(index));
    for (const next of reached) if (!hasCode(next)) for (const onward of following(next)) reached.add(onward);
    const targets = new Set(
      [...reached].filter((next) => hasCode(next) && nodes[next] !== from).map((next) => nodes[next]!),
    );
    const allowed = new Set(targets.size > 0 ? from.successors.map(({ to }) => to) : []);
    for (const node of allowed) if (!withCode.has(node)) for (const { to } of node.successors) allowed.add(to);
    result.edges += targets.size;
    for (const to of targets) if (!allowed.has(to)) report(from, `leads to line ${to.range.start.line}`);
  }
  return result;
}
