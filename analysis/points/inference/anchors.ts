// Anchors for statements that have no marker, as none of clang's have, inferred from the lines of instructions.
// Rests on LLVM's rules: code that is hoisted to another block or merged loses its line, and scheduling
// moves nothing past a call or a branch. Code that sinks may keep its line, so it is recognised and ignored.
import { solve, unionOfSets } from '../../flow/solver';
import type { FlowNode } from '../../source/model';
import type { Block } from '../../x86/machine-function';
import { type Anchor, indexesOf, type InstanceCode, leftAt } from '../instance-code';
import type { MarkerAnchors } from '../marker-anchors';
import { mergedCallAt } from './merged-calls';
import { type Position, Scene } from './scene';
import { sequenceIn } from './sequence';
import { type Stretch, Traces } from './traces';

class Inference {
  readonly #barriersAfter: ReadonlySet<FlowNode>[];
  readonly #traces: Traces;

  constructor(
    private readonly part: InstanceCode,
    private readonly given: MarkerAnchors | undefined,
  ) {
    this.#traces = new Traces(part, given);
    this.#barriersAfter = solve<ReadonlySet<FlowNode>>(part.code.shape, {
      direction: 'backward',
      ...unionOfSets,
      transfer: (id, after) => {
        const first = this.#traces.firstBarrier(part.code.blocks[id]!);
        return first ? new Set([first]) : after;
      },
    });
  }

  run(): Anchor[][] {
    const { code, source } = this.part;
    const anchors = code.blocks.map((): Anchor[] => []);
    const positions = new Map<number, Position>();
    for (const id of code.shape.order) {
      const block = code.blocks[id]!;
      const incoming = code.shape.graph.predecessors[id]!.flatMap((from) => positions.get(from) ?? []);
      const nodes = incoming.length > 0 ? [...new Set(incoming.flatMap((position) => position.nodes))] : [source.exit];
      // A key belongs to one statement, so only the ways on which that statement ran last have a say in it.
      const keys = incoming.flatMap((position) => {
        const rivals = incoming.filter((other) => other.nodes.some((node) => position.nodes.includes(node)));
        return [...position.keys].filter((key) => rivals.every((other) => other.keys.has(key)));
      });
      const earlier = [...new Set(incoming.flatMap(({ passed }) => passed ?? []))];
      const passed = earlier.length > 1 ? { operations: new Set<string>(), earlier } : earlier[0];
      let position: Position = { nodes, keys: new Set(keys), passed };
      for (const stretch of this.#traces.stretchesOf(block)) {
        const markers = this.#traces.markersAt(stretch.start);
        anchors[id]!.push(...markers);
        const last = markers.at(-1)?.node;
        if (last)
          position = {
            passed: position.passed ?? (last === source.exit ? undefined : { operations: new Set(), earlier: [] }),
            nodes: [last],
            keys: markers.every(({ node }) => position.nodes.includes(node)) ? position.keys : new Set(),
          };
        if (!this.#isBeforeEntry(position, stretch, block))
          position = this.#advance(position, stretch, block, anchors[id]!);
        const merged = mergedCallAt(this.part, stretch.end - 1, position.nodes);
        if (!merged) continue;
        anchors[id]!.push(merged);
        position = { ...position, nodes: [leftAt(merged)], keys: new Set() };
      }
      positions.set(id, position);
    }
    return anchors;
  }

  /** An inlined function's first loads can be scheduled above its marker, or lifted out of the loop that calls it. */
  #isBeforeEntry({ nodes }: Position, { start, end }: Stretch, block: Block): boolean {
    const { entry, exit } = this.part.source;
    const next = this.given?.anchors[block.id]!.find(({ node, index }) => index > start && node !== exit);
    if (!this.given || nodes.some((node) => node !== exit) || this.#traces.barrierAt(end - 1)) return false;
    if (next) return next.node === entry;
    const { shape } = this.part.code;
    const [onward, other] = shape.graph.successors[block.id]!;
    const loop = other === undefined && onward !== undefined ? shape.loopOf(onward) : undefined;
    const isEntered = (id: number): boolean => this.given!.anchors[id]!.some(({ node }) => node === entry);
    return loop !== undefined && !loop.members.has(block.id) && [...loop.members].some(isEntered);
  }

  /** Adds the anchors of a stretch. */
  #advance(from: Position, stretch: Stretch, block: Block, anchors: Anchor[]): Position {
    const { part } = this;
    const [traces, hasMarkers] = [this.#traces, this.given !== undefined];
    const barriersAfter = this.#barriersAfter[block.id]!;
    const scene = new Scene({ part, traces, hasMarkers, block, anchors, barriersAfter }, from, stretch);
    const sequence = sequenceIn(scene);
    const last = sequence.at(-1);
    if (!last) return from;

    const places = this.#places(sequence, scene);
    const view = hasMarkers ? Infinity : 0;
    const isContinued = sequence.length === 1 && scene.isLeftOver(last);
    sequence.forEach((node, position) =>
      anchors.push({ node, index: places[position]!, view, isRepeat: position === 0 && scene.repeats(node) }),
    );
    if (scene.terminal && hasMarkers)
      anchors.push({ node: scene.terminal, index: stretch.end - 1, view, isRepeat: false, fence: 'during' });
    const keys = scene.keysOf(last).map(([, key]) => key);
    const operations = new Set(traces.operationsOf(sequence.flatMap((node) => scene.instructionsOf(node))));
    const isIdle = sequence.length === 1 && last === part.source.exit;
    const passed = isIdle ? from.passed : { operations, earlier: from.passed ? [from.passed] : [] };
    return { nodes: [last], keys: new Set(isContinued ? [...from.keys, ...keys] : keys), passed };
  }

  /** An inlined function ends with its last instruction, before its caller's next statements have their effects. */
  #endIn({ start, end }: Stretch): number {
    const { instance, nodes } = this.part;
    const own = indexesOf({ start, end }).findLast((index) => nodes[index] !== undefined);
    return instance.caller ? Math.min(end - 1, own === undefined ? start : own + 1) : end - 1;
  }

  /** Each statement goes at its first instruction, but after earlier statements' stores and before later ones'. */
  #places(sequence: readonly FlowNode[], scene: Scene): number[] {
    const { part, stretch } = scene;
    const last = stretch.end - 1;
    let floor = stretch.start;
    const wanted = sequence.map((node) => {
      const own = scene.instructionsOf(node);
      const place = Math.max(floor, own[0] ?? floor);
      for (const index of own) floor = Math.max(floor, part.isStore(index) ? index + 1 : part.isOwn(index) ? 0 : index);
      return node === part.source.exit ? this.#endIn(stretch) : place;
    });
    let ceiling = last;
    for (let position = sequence.length - 1; position >= 0; position--) {
      const own = scene.instructionsOf(sequence[position]!);
      const mustPrecede = own.find((index) => part.isStore(index) || !part.isOwn(index));
      ceiling = wanted[position] = Math.min(ceiling, wanted[position]!, mustPrecede ?? last);
    }
    return wanted;
  }
}

/** By block id, with the given anchors among them. */
export function inferredAnchors(part: InstanceCode, given: MarkerAnchors | undefined): Anchor[][] {
  return new Inference(part, given).run();
}
