// Anchors for statements that have no marker, as none of clang's have, inferred from the lines of instructions.
// Rests on LLVM's rules: code that is hoisted to another block or merged loses its line, and scheduling
// moves nothing past a call or a branch. Code that sinks may keep its line, so it is recognised and ignored.
import { solve, unionOfSets } from '../flow/solver';
import type { FlowNode } from '../source/model';
import { isPackedArithmetic } from '../x86/instruction';
import type { Block } from '../x86/machine-function';
import { type Anchor, indexesOf, type InstanceCode, leftAt } from './instance-code';
import type { MarkerAnchors } from './marker-anchors';
import { mergedCallAt } from './merged-calls';
import { isAheadOfItsTest, isSpeculated } from './speculation';
import { type Stretch, Traces } from './traces';

interface Passed {
  readonly operations: ReadonlySet<string>;
  readonly earlier: readonly Passed[];
}

function hasPassed(latest: Passed | undefined, operation: string): boolean {
  const all = new Set(latest ? [latest] : []);
  for (const { operations, earlier } of all) {
    if (operations.has(operation)) return true;
    for (const next of earlier) all.add(next);
  }
  return false;
}

/** Where the source is: the statements that may have run last, and the key instructions seen in that run. */
interface Cursor {
  readonly nodes: readonly FlowNode[];
  readonly keys: ReadonlySet<string>;
  /** The operations of the instance that some way here has passed, since the machine's loops last went round. */
  readonly passed: Passed | undefined;
}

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
    const cursors = new Map<number, Cursor>();
    for (const id of code.shape.order) {
      const block = code.blocks[id]!;
      const incoming = code.shape.graph.predecessors[id]!.flatMap((from) => cursors.get(from) ?? []);
      const nodes = incoming.length > 0 ? [...new Set(incoming.flatMap((cursor) => cursor.nodes))] : [source.exit];
      // A key belongs to one statement, so only the ways on which that statement ran last have a say in it.
      const keys = incoming.flatMap((cursor) => {
        const rivals = incoming.filter((other) => other.nodes.some((node) => cursor.nodes.includes(node)));
        return [...cursor.keys].filter((key) => rivals.every((other) => other.keys.has(key)));
      });
      const earlier = [...new Set(incoming.flatMap(({ passed }) => passed ?? []))];
      const passed = earlier.length > 1 ? { operations: new Set<string>(), earlier } : earlier[0];
      let cursor: Cursor = { nodes, keys: new Set(keys), passed };
      for (const stretch of this.#traces.stretchesOf(block)) {
        const markers = this.#traces.markersAt(stretch.start);
        anchors[id]!.push(...markers);
        const last = markers.at(-1)?.node;
        if (last)
          cursor = {
            passed: cursor.passed ?? (last === source.exit ? undefined : { operations: new Set(), earlier: [] }),
            nodes: [last],
            keys: markers.every(({ node }) => cursor.nodes.includes(node)) ? cursor.keys : new Set(),
          };
        if (!this.#isBeforeEntry(cursor, stretch, block)) cursor = this.#advance(cursor, stretch, block, anchors[id]!);
        const merged = mergedCallAt(this.part, stretch.end - 1, cursor.nodes);
        if (!merged) continue;
        anchors[id]!.push(merged);
        cursor = { ...cursor, nodes: [leftAt(merged)], keys: new Set() };
      }
      cursors.set(id, cursor);
    }
    return anchors;
  }

  /** An inlined function's first loads can be scheduled above its marker, or lifted out of the loop that calls it. */
  #isBeforeEntry({ nodes }: Cursor, { start, end }: Stretch, block: Block): boolean {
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

  #advance(cursor: Cursor, stretch: Stretch, block: Block, anchors: Anchor[]): Cursor {
    const { part } = this;
    const members = this.#traces.statementsIn(stretch);
    const keysOf = (node: FlowNode): [number, string][] =>
      (members.get(node) ?? []).flatMap((index) => {
        const key = this.#traces.keyAt(index, stretch);
        return key === undefined ? [] : [[index, key]];
      });
    const followsStore = (node: FlowNode, index: number): boolean =>
      part.isStore(index) &&
      [...members].some(([other, own]) => other !== node && own.some((at) => at < index && part.isStore(at)));
    // Calls that are made for the lanes of a vector share one position. A new execution would begin with its first call.
    const isOneOfVector = (index: number, key: string): boolean =>
      !part.isOwn(index) &&
      key.includes(' call ') &&
      [...cursor.keys].find((other) => other.includes(' call ')) !== key;
    const repeats = (node: FlowNode): boolean =>
      keysOf(node).some(
        ([index, key]) =>
          cursor.keys.has(key) &&
          !isOneOfVector(index, key) &&
          !part.mayLoopWithin(index) &&
          (part.isSilentWay(node, node) || followsStore(node, index)),
      );
    const isLeftOver = (node: FlowNode): boolean => cursor.nodes.includes(node) && !repeats(node);
    const laps = (node: FlowNode): number =>
      Math.min(...cursor.nodes.map((from) => (from === node && repeats(node) ? 1 : part.flow.laps(from, node))));
    const stores = (node: FlowNode): boolean => members.get(node)!.some((index) => part.isStore(index));

    // A call of a pure function can sink too, and is then behind statements whose effects it cannot have passed.
    const barrier = this.#traces.barrierAt(stretch.end - 1);
    const canFollow = (from: FlowNode): boolean =>
      barrier !== undefined && (from === barrier || part.isSilentWay(from, barrier));
    const isSunk =
      barrier !== undefined &&
      barrier !== part.source.exit &&
      laps(barrier) > 0 &&
      ![...cursor.nodes, ...members.keys()].some(
        (from) => (from !== barrier || cursor.nodes.includes(from)) && canFollow(from),
      );
    // Vectorized, a guarded store has a branch for each lane, and the one that tests a lane has the store's line.
    const isLaneTest =
      !this.given &&
      barrier?.kind === 'statement' &&
      part.code.instructions[stretch.end - 1]!.flow === 'branch' &&
      part.isOwn(stretch.end - 1) &&
      barrier.calls.length === 0 &&
      !members.get(barrier)?.some((index) => part.isStore(index)) &&
      indexesOf(block).some((index) => isPackedArithmetic(part.code.instructions[index]!)) &&
      part.flow.guardsOf(barrier).some((guard) => members.has(guard));
    const terminal = isSunk || isLaneTest ? undefined : barrier;
    const later = terminal ?? this.#traces.firstBarrier({ start: stretch.end, end: block.end });
    const targets = later ? [later] : [...this.#barriersAfter[block.id]!];
    const isCopy = (node: FlowNode): boolean => {
      const operations = this.#traces.operationsOf(members.get(node)!);
      return operations.length > 0 && operations.every((operation) => hasPassed(cursor.passed, operation));
    };
    // An unrolled loop may leave one iteration over, whose code then follows the loop's test and has none of its own.
    const isLastIteration = (node: FlowNode): boolean =>
      !this.given &&
      isCopy(node) &&
      cursor.nodes.every((from) => part.flow.loopsAround(node)[0]?.header === from.id) &&
      members.get(node)!.some((index) => part.isStore(index) || part.code.instructions[index]!.loads);
    const onlyMoves = (node: FlowNode): boolean =>
      members
        .get(node)!
        .every(
          (index) =>
            part.isCopy(index) || (/^v?mov/.test(part.code.instructions[index]!.mnemonic) && !part.isStore(index)),
        );
    // What the first iteration reads may be loaded before the loop, with its line still on it.
    const isPreloaded = (node: FlowNode): boolean =>
      part.hasEffects(node) &&
      part.flow.loopsAround(node)[0]?.header === barrier?.id &&
      barrier !== undefined &&
      !isCopy(node) &&
      !part.code.shape.loopOf(block.id) &&
      onlyMoves(node);
    // A loop keeps in a register what it would store, and the one store after it has the line but no column.
    const isPromoted = (node: FlowNode): boolean => {
      const [loop, lap] = [part.flow.shape.loopOf(node.id), part.code.shape.loopOf(block.id)];
      const isAfter = loop !== undefined && part.isLoopInCode(loop) && (!lap || part.sourceLoopOf(lap) !== loop);
      const isBare = (index: number): boolean =>
        part.isStore(index) && part.whole.attribution.rows[index]?.column === 0;
      return isAfter && members.get(node)!.every(isBare);
    };
    // One comparison can serve two tests, and has the line of the earlier.
    const isSharedTest = (node: FlowNode): boolean =>
      terminal !== undefined &&
      laps(node) > laps(terminal) &&
      members.get(node)!.every((index) => index === this.#traces.comparisonIn(stretch));
    const isBeforeLoopOf = (node: FlowNode): boolean => {
      const [next, other] = part.code.shape.graph.successors[block.id]!;
      const loop = other === undefined && next !== undefined ? part.code.shape.loopOf(next) : undefined;
      return (
        loop !== undefined && !loop.members.has(block.id) && part.sourceLoopOf(loop)?.members.has(node.id) === true
      );
    };
    // What a test reads may be loaded on one of the ways to it, ahead of the statements between.
    const isReadAhead = (node: FlowNode): boolean =>
      !later &&
      (onlyMoves(node) || (part.hasEffects(node) && !stores(node) && isBeforeLoopOf(node))) &&
      (part.hasEffects(node)
        ? !targets.includes(node) && !isCopy(node)
        : (node.kind === 'condition' && targets.includes(node)) || isBeforeLoopOf(node));
    // gcc puts the copies that carry values round a loop on its edges, with the lines of their assignments.
    const isCarriedOver = (node: FlowNode): boolean =>
      this.given !== undefined &&
      members.get(node)!.every((index) => part.isCopy(index)) &&
      cursor.nodes.every((from) => from !== node && this.#passesUnseenWork(from, node, members));
    // Later statements can be worked out between the operands of a test and its branch.
    const isWithinTest = (node: FlowNode): boolean =>
      this.given !== undefined &&
      terminal?.kind === 'condition' &&
      anchors.at(-1)?.node === terminal &&
      part.code.instructions[stretch.end - 1]!.flow === 'branch' &&
      isLeftOver(terminal) &&
      !stores(node);
    // Ranks can put what follows a loop before its body, whose store must then seem to need another lap.
    const followsLoopOf = (node: FlowNode, inside: FlowNode): boolean =>
      part.flow
        .loopsAround(inside)
        .some(
          (loop) =>
            (stores(inside) || !part.isLoopInCode(loop)) &&
            !loop.members.has(node.id) &&
            part.flow.shape.dominates(loop.header, node.id),
        );
    const onWay = [...members.keys()]
      .filter(
        (node) =>
          node !== barrier &&
          !isPreloaded(node) &&
          !isPromoted(node) &&
          !isSharedTest(node) &&
          !isReadAhead(node) &&
          !isCarriedOver(node) &&
          !isWithinTest(node) &&
          (isLeftOver(node)
            ? stores(node)
            : repeats(node) || isLastIteration(node) || this.#isOnWay(cursor, node, targets, isCopy, stores)),
      )
      .filter(
        (node) =>
          stores(node) ||
          !(
            isSpeculated(
              part,
              node,
              block,
              anchors.filter(({ fence }) => fence === 'before'),
            ) ||
            (terminal !== undefined && isAheadOfItsTest(part, node, terminal, block)) ||
            (!later &&
              this.#isUnfinished(
                onlyMoves(node) ? part.source.nodes : [...cursor.nodes, ...members.keys()],
                node,
                block,
              ))
          ),
      )
      .sort(
        (a, b) =>
          laps(a) - laps(b) ||
          Number(followsLoopOf(a, b)) - Number(followsLoopOf(b, a)) ||
          part.flow.rank(a) - part.flow.rank(b),
      );
    const running = this.#withoutLeaps(this.#withoutRivals(onWay, laps, members), cursor, targets, stores);
    const sequence = [...running, ...(terminal ? [terminal] : [])];
    const last = sequence.at(-1);
    if (!last) return cursor;

    const places = this.#places(sequence, members, stretch);
    const view = this.given ? Infinity : 0;
    const isContinued = sequence.length === 1 && isLeftOver(last);
    sequence.forEach((node, position) =>
      anchors.push({ node, index: places[position]!, view, isRepeat: position === 0 && repeats(node) }),
    );
    if (terminal && this.given)
      anchors.push({ node: terminal, index: stretch.end - 1, view, isRepeat: false, fence: 'during' });
    const keys = keysOf(last).map(([, key]) => key);
    const operations = new Set(this.#traces.operationsOf(sequence.flatMap((node) => members.get(node) ?? [])));
    const isIdle = sequence.length === 1 && last === part.source.exit;
    const passed = isIdle ? cursor.passed : { operations, earlier: cursor.passed ? [cursor.passed] : [] };
    return { nodes: [last], keys: new Set(isContinued ? [...cursor.keys, ...keys] : keys), passed };
  }

  /** Every way there goes round a loop's test and through a statement whose work is elsewhere. */
  #passesUnseenWork(from: FlowNode, node: FlowNode, members: ReadonlyMap<FlowNode, unknown>): boolean {
    const { flow } = this.part;
    const isUnseen = (other: FlowNode): number =>
      Number(other.kind === 'statement' && this.part.computes(other) && !members.has(other));
    return (
      flow.shape.loopOf(node.id)?.header === from.id && flow.cheapest(flow.next(from), node, isUnseen)[node.id]! > 0
    );
  }

  /** A statement before this one still has a store to do in a block that follows, so this one's code was hoisted. */
  #isUnfinished(begun: readonly FlowNode[], node: FlowNode, block: Block): boolean {
    const { code, flow } = this.part;
    const following = code.shape.graph.successors[block.id]!.filter((id) => !code.shape.isBackEdge(block.id, id));
    const isEarlier = (other: FlowNode | undefined): boolean =>
      other !== undefined &&
      other !== node &&
      begun.includes(other) &&
      flow.dominates(other, node) &&
      flow.loopsAround(other).every((loop) => this.part.isLoopInCode(loop));
    return following.some(
      (id) =>
        !code.shape.loops.some(({ header }) => header === id) &&
        indexesOf(code.blocks[id]!).some((index) => this.part.isStore(index) && isEarlier(this.#traces.nodes[index])),
    );
  }

  /** False for code that sank from a statement already passed, or rose from one not yet reached. */
  #isOnWay(
    cursor: Cursor,
    node: FlowNode,
    targets: readonly FlowNode[],
    isCopy: (node: FlowNode) => boolean,
    stores: (node: FlowNode) => boolean,
  ): boolean {
    const { flow } = this.part;
    const loops = flow.loopsAround(node);
    return cursor.nodes.some((from) => {
      const toNode = flow.laps(from, node);
      if (toNode === Infinity) return false;
      // An inlined function begins once, unless its code is there again.
      if (from === flow.source.exit && cursor.passed && targets.every((to) => to === from))
        return isCopy(node) && (this.given !== undefined || this.part.canRunAgain());
      const isDirect = (to: FlowNode): boolean =>
        toNode + flow.laps(node, to) === flow.laps(from, to) || (to === from && to === flow.source.exit);
      if (targets.every(isDirect)) return true;
      // A rotated loop runs its body before its first visible test, and an unrolled one has no test at all.
      const isRound = (to: FlowNode): boolean =>
        isDirect(to) || loops.some((loop) => loop.members.has(to.id) || !this.part.isLoopInCode(loop));
      const isSkipped = (to: FlowNode): boolean =>
        to.kind === 'statement' && to !== from && flow.dominates(to, node) && flow.laps(from, to) === 0;
      if (!this.part.hasEffects(node) && targets.every(isSkipped)) return false;
      const isUndecided = (to: FlowNode): boolean =>
        to !== from &&
        flow.guardsOf(node).includes(to) &&
        flow.laps(from, to) === 0 &&
        flow.next(to).every((next) => loops.every(({ members }) => members.has(next.id)));
      if (this.part.hasEffects(node) && !stores(node) && targets.every(isUndecided)) return false;
      const isEntered =
        (from === flow.source.exit || (toNode === 0 && !flow.dominates(node, from))) && !this.#isHoisted(node, from);
      return (isEntered || (!this.given && isCopy(node))) && targets.every(isRound);
    });
  }

  /** A computation that no branch has led to, though a test before it has branches elsewhere. */
  #isHoisted(node: FlowNode, from: FlowNode): boolean {
    const { part } = this;
    const { flow } = part;
    const isBranch = (other: FlowNode): number =>
      Number(
        part.hasBranches(other) && other.successors.length > 1 && flow.shape.loopOf(other.id)?.header !== other.id,
      );
    return !part.hasEffects(node) && flow.cheapest(flow.next(from), node, isBranch)[node.id]! > 0;
  }

  /** Leaves out computations that could be in order here only if a call or store had been skipped. */
  #withoutLeaps(
    nodes: readonly FlowNode[],
    cursor: Cursor,
    targets: readonly FlowNode[],
    stores: (node: FlowNode) => boolean,
  ): FlowNode[] {
    const leads = (from: FlowNode, to: FlowNode): boolean => from === to || this.part.isSilentWay(from, to);
    const kept: FlowNode[] = [];
    nodes.forEach((node, position) => {
      const before = kept.length > 0 ? kept.slice(-1) : cursor.nodes;
      const next = nodes.slice(position + 1).find((later) => stores(later) || this.part.hasEffects(later));
      const after = next ? [next] : targets;
      const fits =
        before.some((from) => leads(from, node)) && (after.length === 0 || after.some((to) => leads(node, to)));
      const isAvoidable = before.some((from) => after.some((to) => leads(from, to)));
      if (fits || stores(node) || !isAvoidable) kept.push(node);
    });
    return kept;
  }

  /** Two statements that no path runs both of were speculated, unless they store. */
  #withoutRivals(nodes: FlowNode[], laps: (node: FlowNode) => number, members: Map<FlowNode, number[]>): FlowNode[] {
    const isRival = (a: FlowNode | undefined, b: FlowNode | undefined): boolean =>
      a !== undefined && b !== undefined && this.part.flow.laps(a, b) > laps(b) - laps(a);
    return nodes.filter(
      (node, position) =>
        members.get(node)!.some((index) => this.part.isStore(index)) ||
        !(isRival(nodes[position - 1], node) || isRival(node, nodes[position + 1])),
    );
  }

  /** An inlined function ends with its last instruction, before its caller's next statements have their effects. */
  #endIn({ start, end }: Stretch): number {
    const { instance, nodes } = this.part;
    const own = indexesOf({ start, end }).findLast((index) => nodes[index] !== undefined);
    return instance.caller ? Math.min(end - 1, own === undefined ? start : own + 1) : end - 1;
  }

  /** Each statement goes at its first instruction, but after earlier statements' stores and before later ones'. */
  #places(sequence: readonly FlowNode[], members: Map<FlowNode, number[]>, stretch: Stretch): number[] {
    const { part } = this;
    const last = stretch.end - 1;
    let floor = stretch.start;
    const wanted = sequence.map((node) => {
      const own = members.get(node) ?? [];
      const place = Math.max(floor, own[0] ?? floor);
      for (const index of own) floor = Math.max(floor, part.isStore(index) ? index + 1 : part.isOwn(index) ? 0 : index);
      return node === part.source.exit ? this.#endIn(stretch) : place;
    });
    let ceiling = last;
    for (let position = sequence.length - 1; position >= 0; position--) {
      const own = members.get(sequence[position]!) ?? [];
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
