import { memo, memoPair } from '../memo';
import { At, Tag } from './constants';
import type { DwarfFunction } from './debug-function';
import type { Die } from './die';
import type { AddressRange, Constant, DataType, Instance, Scope, SourcePosition, ViewedAddress } from './model';
import { linkageNameOf, nameOf, qualifiedNameOf } from './names';
import { rangesOf } from './range-lists';
import { aliasNamed, constantNamed } from './scoped-names';
import { DwarfVariable } from './variable';

const BLOCK_TAGS = new Set<number>([Tag.lexicalBlock, Tag.tryBlock, Tag.catchBlock]);
const SCOPE_TAGS = new Set<number>([...BLOCK_TAGS, Tag.inlinedSubroutine]);
const DECLARING_TAGS = new Set<number>([Tag.formalParameter, Tag.variable, Tag.gnuFormalParameterPack]);

const constants = new WeakMap<Instance, Map<string, Constant | undefined>>();
const declarations = new WeakMap<Die, SourcePosition | undefined>();

/** The variables and parameters that an entry declares itself. */
function declaredIn(die: Die): Die[] {
  return die
    .childrenTagged(DECLARING_TAGS)
    .flatMap((child) => (child.tag === Tag.gnuFormalParameterPack ? child.children : child))
    .filter((child) => child.tag === Tag.formalParameter || (child.tag === Tag.variable && !isExternal(child)));
}

function isExternal(variable: Die): boolean {
  return originOf(variable).flag(At.declaration) && !variable.has(At.location);
}

function originOf(die: Die): Die {
  return die.unit.file.attempt(() => die.origin, die);
}

export class DwarfScope implements Scope {
  /** Whole only once the instance has read its variables. */
  readonly contents = {
    children: [] as DwarfScope[],
    declared: [] as DwarfVariable[],
    variables: [] as readonly DwarfVariable[],
  };
  readonly depth: number;

  constructor(
    readonly instance: DwarfInstance,
    readonly parent: DwarfScope | undefined,
    /** Undefined until they are read from the entry. */
    private knownRanges: readonly AddressRange[] | undefined,
    /** Undefined for a block that only the abstract origin has. */
    readonly die?: Die,
  ) {
    this.depth = parent ? parent.depth + 1 : 0;
    parent?.contents.children.push(this);
  }

  get ranges(): readonly AddressRange[] {
    return (this.knownRanges ??= this.instance.owner.unit.attempt(() => rangesOf(this.die!), []));
  }

  get children(): readonly DwarfScope[] {
    this.instance.readVariables();
    return this.contents.children;
  }

  /** Unnamed ones too. */
  get declared(): readonly DwarfVariable[] {
    this.instance.readVariables();
    return this.contents.declared;
  }

  get variables(): readonly DwarfVariable[] {
    this.instance.readVariables();
    return this.contents.variables;
  }
}

/** What reading a function's entries finds besides the tree itself. */
export interface FunctionContents {
  readonly instances: DwarfInstance[];
  readonly scopes: DwarfScope[];
}

export class DwarfInstance implements Instance {
  readonly caller: DwarfInstance | undefined;
  readonly body: DwarfScope;
  private readonly scopes: DwarfScope[] = [];
  private knownParameters: readonly DwarfVariable[] | undefined;
  private knownName: string | undefined;
  private knownQualifiedName: string | undefined;
  private knownDeclaration: SourcePosition | undefined;
  private knownCallPosition: SourcePosition | undefined;
  private knownOriginId: number | undefined;

  constructor(
    readonly owner: DwarfFunction,
    readonly die: Die,
    parent: DwarfScope | undefined,
    contents: FunctionContents,
  ) {
    this.caller = parent?.instance;
    contents.instances.push(this);
    this.body = new DwarfScope(this, parent, parent ? undefined : owner.ranges, die);
    owner.unit.attempt(() => this.readScope(die, this.body, contents), undefined);
  }

  get parameters(): readonly DwarfVariable[] {
    this.readVariables();
    return this.knownParameters ?? [];
  }

  /** Put off until they are asked for: a search for a line meets thousands of instances, and opens few. */
  readVariables(): void {
    if (this.knownParameters) return;
    this.knownParameters = [];
    const { unit } = this.owner;
    const origin = originOf(this.die);
    for (const scope of this.scopes) unit.attempt(() => this.readDeclared(scope), undefined);
    if (origin !== this.die) unit.attempt(() => this.completeFrom(origin), undefined);
    for (const { contents } of this.scopes) contents.variables = contents.declared.filter(({ name }) => name !== '');
    this.knownParameters = this.body.declared.filter((variable) => variable.isParameter);
  }

  get name(): string {
    return (this.knownName ??= this.owner.unit.attempt(() => nameOf(this.die), undefined) ?? this.linkageName ?? '??');
  }

  get qualifiedName(): string {
    const { unit } = this.owner;
    return (this.knownQualifiedName ??=
      unit.language === 'c' ? this.name : unit.attempt(() => qualifiedNameOf(this.die), this.name));
  }

  get linkageName(): string | undefined {
    return this.owner.unit.attempt(() => linkageNameOf(this.die), undefined);
  }

  get declaration(): SourcePosition | undefined {
    if (this.knownDeclaration) return this.knownDeclaration;
    const { die, owner } = this;
    // Thousands of inlined copies can share one origin.
    const isCopy = !die.has(At.declFile) && !die.has(At.declLine) && !die.has(At.declColumn);
    const declarer = (isCopy && owner.unit.attempt(() => die.reference(At.abstractOrigin), undefined)) || die;
    const stated = memo(declarations, declarer, () => owner.unit.module.declarationOf(declarer));
    const isElsewhere = stated && declarer.unit !== die.unit;
    return (this.knownDeclaration = isElsewhere ? { ...stated, file: owner.unit.ownNameFor(stated.file) } : stated);
  }

  get callPosition(): SourcePosition | undefined {
    const { module } = this.owner.unit;
    return (this.knownCallPosition ??= module.positionOf([this.die], At.callFile, At.callLine, At.callColumn));
  }

  get entry(): ViewedAddress | undefined {
    if (!this.caller) return { address: this.owner.entry, view: 0 };
    return this.owner.unit.attempt(() => {
      const { die } = this;
      const first = this.body.ranges[0]?.start;
      const address =
        die.address(At.entryPc) ??
        (first === undefined ? die.address(At.lowPc) : first + (die.number(At.entryPc) ?? 0));
      return address === undefined ? undefined : { address, view: die.number(At.gnuEntryView) ?? 0 };
    }, undefined);
  }

  get returnType(): DataType {
    return this.owner.unit.types.typeOf(this.die);
  }

  get originId(): number {
    return (this.knownOriginId ??= this.owner.unit.module.originIds.ofFunction(this.die));
  }

  constantNamed(name: string): Constant | undefined {
    const { unit } = this.owner;
    const find = (): Constant | undefined => constantNamed(this.die, name, unit.types);
    return memoPair(constants, this, name, () => unit.attempt(find, undefined));
  }

  aliasNamed(name: string): DataType | undefined {
    const { unit } = this.owner;
    return unit.attempt(() => aliasNamed(this.die, name, unit.types), undefined);
  }

  private readScope(die: Die, scope: DwarfScope, contents: FunctionContents): void {
    this.scopes.push(scope);
    contents.scopes.push(scope);
    for (const child of die.childrenTagged(SCOPE_TAGS)) {
      if (child.tag === Tag.inlinedSubroutine) new DwarfInstance(this.owner, child, scope, contents);
      else this.readScope(child, new DwarfScope(this, scope, undefined, child), contents);
    }
  }

  private readDeclared(scope: DwarfScope): void {
    for (const variable of scope.die ? declaredIn(scope.die) : []) {
      // gcc may wrap an inlined body in a block, but parameters belong to the function.
      const home = variable.tag === Tag.formalParameter && variable.has(At.abstractOrigin) ? this.body : scope;
      const { declared } = home.contents;
      // gcc lists some variables of a clone twice.
      const twin = variable.has(At.abstractOrigin)
        ? declared.findIndex((each) => originOf(each.die) === originOf(variable))
        : -1;
      if (twin < 0) declared.push(new DwarfVariable(this.owner.unit, variable, home));
      else if (declared[twin]?.location.kind === 'none')
        declared[twin] = new DwarfVariable(this.owner.unit, variable, home);
    }
  }

  /** Adds the variables and blocks that were optimized away altogether, and restores the order of the source. */
  private completeFrom(origin: Die): void {
    // For each scope of the origin, its first copy here.
    const copies = new Map(this.scopes.toReversed().map((scope) => [scope.die && originOf(scope.die), scope]));
    const present = new Map<Die, DwarfScope>();
    for (const scope of this.scopes) for (const { die } of scope.declared) present.set(originOf(die), scope);
    const ranks = new Map<Die, number>();
    const visit = (abstract: Die, enclosing: () => DwarfScope): void => {
      const declared = declaredIn(abstract);
      // clang does not link a block to its origin, but the block's variables give it away.
      let scope = copies.get(abstract) ?? declared.map((die) => present.get(die)).find(Boolean);
      const copy = (): DwarfScope => (scope ??= this.addEmptyBlock(enclosing()));
      for (const die of declared) {
        ranks.set(die, ranks.size);
        if (!present.has(die) && !this.hasUnlinkedCopy(die, scope))
          copy().contents.declared.push(new DwarfVariable(this.owner.unit, die, copy()));
      }
      for (const child of abstract.childrenTagged(BLOCK_TAGS)) visit(child, copy);
    };
    visit(origin, () => this.body);
    const rankOf = ({ die }: DwarfVariable): number => ranks.get(originOf(die)) ?? ranks.size;
    for (const scope of this.scopes) scope.contents.declared.sort((a, b) => rankOf(a) - rankOf(b));
  }

  /** gcc describes some variables in full in each copy, such as the members of a parameter pack. */
  private hasUnlinkedCopy(abstract: Die, scope: DwarfScope | undefined): boolean {
    return (scope?.declared ?? []).some(
      ({ die, name }) =>
        die.unit === this.die.unit &&
        name !== '' &&
        !die.has(At.abstractOrigin) &&
        die.parent !== abstract.parent &&
        name === nameOf(abstract),
    );
  }

  private addEmptyBlock(parent: DwarfScope): DwarfScope {
    const block = new DwarfScope(this, parent, []);
    this.scopes.push(block);
    return block;
  }
}
