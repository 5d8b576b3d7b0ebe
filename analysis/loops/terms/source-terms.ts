// The source's variables in SSA form over the source's own flow, with no regard to the code. A variable that every way
// round a loop increases by one unchanging amount is its value on entry plus that amount times the loop's count.
import { assigns, type Subject, type Subjects } from '../../currency/subject';
import { toUnsigned } from '../../dwarf/bytes';
import type { Instance, Variable } from '../../dwarf/model';
import type { Loop } from '../../flow/graph';
import { memo } from '../../memo';
import type { InstanceCode } from '../../points/instance-code';
import { INT } from '../../source/evaluator/types';
import type { FlowNode, SourceVariable } from '../../source/model';
import { Descent } from './descent';
import { memberOf, type Operand, pointee } from './operand';
import { StatementTerms, type Surroundings } from './statement-terms';
import { commonTerm, ifSmall, type Term, termOf } from './term';

/** A place where a variable gets a value. */
export interface Site {
  readonly subject: Subject;
  readonly node: FlowNode;
  /** `join`: ways meet just before the node. `entering`: several ways from outside meet at the head of a loop. */
  readonly kind: 'assignment' | 'join' | 'entering';
  readonly bits: number;
  readonly isSigned: boolean;
}

interface History {
  readonly changing: ReadonlySet<number>;
  readonly joins: ReadonlySet<number>;
  readonly sites: Map<string, Site>;
}

/** A loop of more statements than this is an interpreter or the like, whose analysis would delay a stop. */
const MAX_LOOP_STATEMENTS = 400;

export const siteTerm = (site: Site): Term => termOf({ kind: 'site', site });

export function isCountable({ variable: { type, isStatic }, piece }: Subject): boolean {
  const isScalar = type.kind === 'integer' || type.kind === 'pointer' || type.kind === 'reference';
  return isScalar && type.size <= 8 && !type.isVolatile && !isStatic && !piece;
}

export class SourceTerms {
  readonly #histories = new Map<Subject, History>();
  readonly #statements = new Map<FlowNode, StatementTerms>();
  readonly #definitions = new Map<Site, Term | undefined>();
  readonly #withinLap = new Map<Site, Term | undefined>();
  readonly #expansions = new Map<Site, Term | undefined>();
  readonly #nests = new Map<Loop, readonly Loop[]>();
  readonly #counted = new Map<Site, readonly Loop[]>();
  #naming: Map<SourceVariable, FlowNode[]> | undefined;
  readonly #descent = new Descent();

  constructor(
    readonly part: InstanceCode,
    readonly subjects: Subjects,
    private readonly clobbers: (subject: Subject) => (node: FlowNode) => boolean,
  ) {}

  before(node: FlowNode, subject: Subject): Site {
    const { flow, source } = this.part;
    if (this.#history(subject).joins.has(node.id)) return this.#site(subject, node, 'join');
    return this.after(source.nodes[flow.shape.dominator[node.id]!] ?? source.entry, subject);
  }

  after(node: FlowNode, subject: Subject): Site {
    const { flow, source } = this.part;
    const { changing, joins } = this.#history(subject);
    for (let { id } = node; id >= 0; id = flow.shape.dominator[id]!) {
      if (changing.has(id) || joins.has(id))
        return this.#site(subject, source.nodes[id]!, changing.has(id) ? 'assignment' : 'join');
    }
    return this.#site(subject, source.entry, 'assignment');
  }

  /** Innermost first, without those that are too large or that a jump can enter in the middle. */
  loopsAround(node: FlowNode): readonly Loop[] {
    const { shape } = this.part.flow;
    const innermost = shape.loopOf(node.id);
    const isCountable = ({ header, members }: Loop): boolean =>
      members.size <= MAX_LOOP_STATEMENTS && [...members].every((id) => shape.dominates(header, id));
    return innermost ? memo(this.#nests, innermost, () => shape.loopsAround(node.id).filter(isCountable)) : [];
  }

  statement(node: FlowNode): StatementTerms {
    return memo(
      this.#statements,
      node,
      () =>
        new StatementTerms(node, {
          unit: this.part.code.debug.unit,
          variable: (variable) => this.#variable(node, variable),
          named: (name) => this.#named(node, name),
          iteration: this.#iterationAt(node),
        }),
    );
  }

  /** In terms of earlier sites and counts. It has `content` where the statement reads memory. */
  definitionOf(site: Site): Term | undefined {
    return this.#descent.once(this.#definitions, site, () => {
      const { node, subject, kind } = site;
      if (kind === 'assignment')
        return subject.declared && !this.clobbers(subject)(node)
          ? this.statement(node).assigned.get(subject.declared)
          : undefined;
      const loop = this.#loopHeadedBy(node);
      if (loop) return kind === 'join' ? this.#recurrence(site, loop) : undefined;
      const ways = this.part.flow.shape.livePredecessors(node.id);
      if (ways.some((from) => this.part.flow.shape.isBackEdge(from, node.id))) return undefined;
      return commonTerm(ways.map((from) => this.#sinceHeads(this.#leaving(from, subject))));
    });
  }

  /** With every site that can be replaced by its definition replaced. */
  expanded(term: Term): Term {
    return term.substituted((atom) => {
      if (atom.kind !== 'site') return undefined;
      return this.#descent.once(this.#expansions, atom.site, () => {
        const definition = this.#pureDefinitionOf(atom.site);
        return ifSmall(definition && this.expanded(definition));
      });
    });
  }

  /** The loops on whose counts a site's value depends, innermost first. */
  loopsCountedIn(site: Site): readonly Loop[] {
    return memo(this.#counted, site, () => {
      const loops = this.expanded(siteTerm(site)).atoms.flatMap((atom) => (atom.kind === 'count' ? [atom.loop] : []));
      return [...new Set(loops)].sort((a, b) => a.members.size - b.members.size);
    });
  }

  /** Whether its value anywhere follows from the count of a loop. */
  isCounted(subject: Subject): boolean {
    if (!isCountable(subject) || !subject.declared) return false;
    return this.#assigning(subject).some(
      (node) => this.loopsAround(node).length > 0 && this.loopsCountedIn(this.after(node, subject)).length > 0,
    );
  }

  #assigning(subject: Subject): FlowNode[] {
    const { source, flow } = this.part;
    if (!this.#naming) {
      this.#naming = new Map();
      for (const node of flow.shape.order.map((id) => source.nodes[id]!)) {
        for (const variable of new Set([...node.declares, ...node.assignments.map(({ variable }) => variable)]))
          memo(this.#naming, variable, () => []).push(node);
      }
    }
    return (subject.declared && this.#naming.get(subject.declared)?.filter((node) => assigns(node, subject))) ?? [];
  }

  #iterationAt(node: FlowNode): Surroundings['iteration'] {
    const head = node.predecessors.length === 1 ? node.predecessors[0]!.from : undefined;
    const [loop, [range]] = [head && this.#loopHeadedBy(head), head?.value?.kind === 'opaque' ? head.value.parts : []];
    if (!head || !loop || range?.kind !== 'unary' || range.operator !== '&') return undefined;
    // Only in such a loop does the text of a declaration come before that of the test.
    const [declared, tested] = [node.range.start, head.range.start];
    const isElement = (declared.line - tested.line || declared.column - tested.column) < 0;
    return isElement ? { range: range.operand, count: termOf({ kind: 'count', loop }) } : undefined;
  }

  #pureDefinitionOf(site: Site): Term | undefined {
    const definition = this.definitionOf(site);
    return definition?.has('content') ? undefined : definition;
  }

  #loopHeadedBy(node: FlowNode): Loop | undefined {
    return this.loopsAround(node).find(({ header }) => header === node.id);
  }

  #leaving(from: number, subject: Subject): Term {
    return siteTerm(this.after(this.part.source.nodes[from]!, subject));
  }

  /** Expanded as far back as the heads of loops, and no further than the start of the outermost. */
  #sinceHeads(term: Term): Term {
    return term.substituted((atom) => {
      if (atom.kind !== 'site' || this.loopsAround(atom.site.node).length === 0) return undefined;
      if (atom.site.kind !== 'assignment' && this.#loopHeadedBy(atom.site.node)) return undefined;
      return this.#descent.once(this.#withinLap, atom.site, () => {
        const definition = this.#pureDefinitionOf(atom.site);
        return ifSmall(definition && this.#sinceHeads(definition));
      });
    });
  }

  #recurrence(site: Site, loop: Loop): Term | undefined {
    const { subject, node, bits, isSigned } = site;
    const ways = this.part.flow.shape.livePredecessors(node.id);
    const [backs, entries] = [true, false].map((isBack) =>
      ways.filter((from) => loop.members.has(from) === isBack).map((from) => this.#leaving(from, subject)),
    ) as [Term[], Term[]];
    const change = commonTerm(backs.map((term) => this.#sinceHeads(term)))?.minus(siteTerm(site));
    const entering = commonTerm(entries) ?? siteTerm(this.#site(subject, node, 'entering'));
    const closed = (step: Term | undefined): Term | undefined =>
      step?.atoms.every((atom) => atom.kind !== 'site' || !loop.members.has(atom.site.node.id))
        ? step.times(termOf({ kind: 'count', loop })).plus(entering)
        : undefined;
    return closed(change) ?? closed(change?.low(bits))?.wrapped(bits, isSigned);
  }

  #history(subject: Subject): History {
    return memo(this.#histories, subject, () => {
      const { source, flow } = this.part;
      const clobbered = subject.declared?.escapes.length === 0 ? [] : source.nodes.filter(this.clobbers(subject));
      const nodes = [source.entry, ...this.#assigning(subject), ...clobbered];
      const changing = new Set(nodes.map(({ id }) => id).filter((id) => flow.shape.isReachable(id)));
      return { changing, joins: flow.shape.joinsOf(changing), sites: new Map() };
    });
  }

  #site(subject: Subject, node: FlowNode, kind: Site['kind']): Site {
    const { type } = subject.variable;
    const isSigned = type.kind === 'integer' && type.isSigned;
    const { sites } = this.#history(subject);
    return memo(sites, `${kind}${node.id}`, () => ({ subject, node, kind, bits: type.size * 8, isSigned }));
  }

  #local(node: FlowNode, subject: Subject): Operand {
    const { variable } = subject;
    const { type } = variable;
    if (type.kind === 'float' && !variable.isStatic) return { type };
    if (!isCountable(subject)) return { type, address: this.#addressOf(variable), origin: variable };
    const value = this.clobbers(subject)(node) ? undefined : siteTerm(this.before(node, subject));
    const operand = { type, value, origin: variable };
    return type.kind === 'reference' ? pointee(operand)! : operand;
  }

  #variable(node: FlowNode, variable: SourceVariable): Operand | undefined {
    const subject = this.subjects.declaredAs(variable);
    return subject && this.#local(node, subject);
  }

  #named(node: FlowNode, name: string): Operand | undefined {
    const { instance, code } = this.part;
    const { unit } = code.debug;
    const self = this.subjects.named('this');
    if (name === 'this') return self && this.#local(node, self);
    const member = self && memberOf(pointee(this.#local(node, self)), name);
    if (member) return { ...member, origin: name };
    if (this.subjects.named(name)) return undefined;
    const { type, bytes } = this.subjects.constantNamed(name) ?? {};
    if (bytes && type?.kind === 'integer' && type.size <= 8)
      return { type, value: termOf(toUnsigned(bytes)).wrapped(type.size * 8, type.isSigned) };
    const [globals, enumerator] = [unit.globals.filter((global) => global.name === name), unit.enumeratorNamed(name)];
    if (globals.length === 1 && !enumerator)
      return { type: globals[0]!.type, address: this.#addressOf(globals[0]!), origin: globals[0] };
    if (globals.length > 0 || !enumerator || !namesArePlainIn(instance)) return undefined;
    const isInt = BigInt.asIntN(32, enumerator.value) === enumerator.value;
    return { type: isInt && unit.language === 'c' ? INT : enumerator.type, value: termOf(enumerator.value) };
  }

  #addressOf({ location }: Variable): Term | undefined {
    const shape = location.kind === 'fixed' ? location.expression.shape : undefined;
    if (shape?.kind === 'static') return termOf({ kind: 'bias' }).plus(shape.address);
    if (shape?.kind !== 'memory' || shape.base !== 'frame') return undefined;
    const { code, whole } = this.part;
    const inBody = code.blocks[code.shape.loops[0]?.header ?? -1]?.start ?? 0;
    const offset = whole.values.slots.statedOffsetAt(inBody, 'frame', shape.offset);
    return offset === undefined ? undefined : termOf({ kind: 'cfa' }).plus(offset);
  }
}

/** In a class or a namespace, a name may be a member's or a template parameter's. */
export function namesArePlainIn({ owner, name, qualifiedName }: Instance): boolean {
  return owner.unit.language === 'c' || (qualifiedName === name && !name.includes('<'));
}
