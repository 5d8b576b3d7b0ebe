import { At, Tag } from './constants';
import type { DwarfFunction } from './debug-function';
import type { Die } from './die';
import type { AddressRange, DataType, Instance, Scope, SourcePosition, ViewedAddress } from './model';
import { linkageNameOf, nameOf, qualifiedNameOf } from './names';
import { rangesOf } from './range-lists';
import { DwarfVariable } from './variable';

const BLOCK_TAGS = new Set<number>([Tag.lexicalBlock, Tag.tryBlock, Tag.catchBlock]);

/** The variables and parameters that an entry declares itself. */
function declaredIn(die: Die): Die[] {
  return die.children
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
  readonly children: DwarfScope[] = [];
  /** Unnamed ones too. */
  declared: DwarfVariable[] = [];
  variables: readonly DwarfVariable[] = [];
  readonly depth: number;

  constructor(
    readonly instance: DwarfInstance,
    readonly parent: DwarfScope | undefined,
    readonly ranges: readonly AddressRange[],
    /** Undefined for a block that only the abstract origin has. */
    readonly die?: Die,
  ) {
    this.depth = parent ? parent.depth + 1 : 0;
    parent?.children.push(this);
  }
}

/** What reading a function's entries finds besides the tree itself. */
export interface FunctionContents {
  readonly instances: DwarfInstance[];
  readonly scopes: DwarfScope[];
  readonly callSites: { readonly die: Die; readonly scope: DwarfScope }[];
}

export class DwarfInstance implements Instance {
  readonly caller: DwarfInstance | undefined;
  readonly body: DwarfScope;
  readonly parameters: readonly DwarfVariable[];
  /** For each scope of the abstract origin, its first copy here. */
  private readonly copies = new Map<Die, DwarfScope>();
  private readonly scopes: DwarfScope[] = [];
  private knownQualifiedName: string | undefined;
  private knownDeclaration: SourcePosition | undefined;

  constructor(
    readonly owner: DwarfFunction,
    readonly die: Die,
    parent: DwarfScope | undefined,
    contents: FunctionContents,
  ) {
    this.caller = parent?.instance;
    contents.instances.push(this);
    this.body = new DwarfScope(this, parent, parent ? this.rangesOf(die) : owner.ranges, die);
    const origin = originOf(die);
    this.copies.set(origin, this.body);
    owner.unit.attempt(() => this.readScope(die, this.body, contents), undefined);
    if (origin !== die) owner.unit.attempt(() => this.completeFrom(origin), undefined);
    for (const scope of this.scopes) scope.variables = scope.declared.filter((variable) => variable.name !== '');
    this.parameters = this.body.declared.filter((variable) => variable.isParameter);
  }

  get name(): string {
    return this.owner.unit.attempt(() => nameOf(this.die), undefined) ?? this.linkageName ?? '??';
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
    return (this.knownDeclaration ??= this.owner.unit.module.declarationOf(this.die));
  }

  get callPosition(): SourcePosition | undefined {
    return this.owner.unit.module.positionOf([this.die], At.callFile, At.callLine, At.callColumn);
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
    return this.owner.unit.module.originIds.ofFunction(this.die);
  }

  private rangesOf(die: Die): AddressRange[] {
    return this.owner.unit.attempt(() => rangesOf(die), []);
  }

  private readScope(die: Die, scope: DwarfScope, contents: FunctionContents): void {
    this.scopes.push(scope);
    contents.scopes.push(scope);
    for (const variable of declaredIn(die)) {
      // gcc may wrap an inlined body in a block, but parameters belong to the function.
      const home = variable.tag === Tag.formalParameter && variable.has(At.abstractOrigin) ? this.body : scope;
      // gcc lists some variables of a clone twice.
      const twin = variable.has(At.abstractOrigin)
        ? home.declared.findIndex((each) => originOf(each.die) === originOf(variable))
        : -1;
      if (twin < 0) home.declared.push(new DwarfVariable(this.owner.unit, variable, home));
      else if (home.declared[twin]?.location.kind === 'none')
        home.declared[twin] = new DwarfVariable(this.owner.unit, variable, home);
    }
    for (const child of die.children) {
      if (child.tag === Tag.inlinedSubroutine) new DwarfInstance(this.owner, child, scope, contents);
      else if (child.tag === Tag.callSite || child.tag === Tag.gnuCallSite)
        contents.callSites.push({ die: child, scope });
      else if (BLOCK_TAGS.has(child.tag)) {
        const block = new DwarfScope(this, scope, this.rangesOf(child), child);
        if (!this.copies.has(originOf(child))) this.copies.set(originOf(child), block);
        this.readScope(child, block, contents);
      }
    }
  }

  /** Adds the variables and blocks that were optimized away altogether, and restores the order of the source. */
  private completeFrom(origin: Die): void {
    const present = new Map<Die, DwarfScope>();
    for (const scope of this.scopes) for (const { die } of scope.declared) present.set(originOf(die), scope);
    const ranks = new Map<Die, number>();
    const visit = (abstract: Die, enclosing: () => DwarfScope): void => {
      const declared = declaredIn(abstract);
      // clang does not link a block to its origin, but the block's variables give it away.
      let scope = this.copies.get(abstract) ?? declared.map((die) => present.get(die)).find(Boolean);
      const copy = (): DwarfScope => (scope ??= this.addEmptyBlock(enclosing()));
      for (const die of declared) {
        ranks.set(die, ranks.size);
        if (!present.has(die) && !this.hasUnlinkedCopy(die, scope))
          copy().declared.push(new DwarfVariable(this.owner.unit, die, copy()));
      }
      for (const child of abstract.children) if (BLOCK_TAGS.has(child.tag)) visit(child, copy);
    };
    visit(origin, () => this.body);
    const rankOf = ({ die }: DwarfVariable): number => ranks.get(originOf(die)) ?? ranks.size;
    for (const scope of this.scopes) scope.declared.sort((a, b) => rankOf(a) - rankOf(b));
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
