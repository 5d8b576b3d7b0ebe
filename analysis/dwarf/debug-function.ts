import { countLeading } from '../elf/search';
import { flatten } from '../lists';
import { DwarfCallSite } from './call-site';
import type { CompileUnit } from './compile-unit';
import { At, Tag } from './constants';
import type { Die } from './die';
import { Expression } from './expression';
import { DwarfInstance, type DwarfScope, type FunctionContents } from './instance';
import type { AddressRange, CallSite, DebugFunction, DwarfExpression, FileAddress, LineRow } from './model';
import { isOptimized } from './optimization';
import { RangeMap } from './range-map';
import type { DwarfVariable } from './variable';

const isCallSite = (tag: number): boolean => tag === Tag.callSite || tag === Tag.gnuCallSite;

export class DwarfFunction implements DebugFunction {
  readonly entry: FileAddress;
  /** In address order. */
  readonly ranges: readonly AddressRange[];
  private knownTree: (FunctionContents & { readonly root: DwarfInstance }) | undefined;
  private variablesByDie: Map<Die, DwarfVariable> | undefined;
  private knownRows: LineRow[] | undefined;
  private knownCallSites: CallSite[] | undefined;
  private knownFrameBase: DwarfExpression | undefined;
  private knownIsOptimized: boolean | undefined;
  private scopeMap: RangeMap<DwarfScope> | undefined;

  /** Compilers list the range that holds the entry first, wherever the linker puts the cold one. */
  constructor(
    readonly unit: CompileUnit,
    readonly die: Die,
    ranges: readonly AddressRange[],
  ) {
    this.entry = ranges[0]?.start ?? 0;
    this.ranges = ranges.toSorted((a, b) => a.start - b.start);
  }

  get root(): DwarfInstance {
    return this.tree.root;
  }

  get instances(): readonly DwarfInstance[] {
    return this.tree.instances;
  }

  get rows(): readonly LineRow[] {
    const indexOf = (address: number): number => countLeading(this.unit.rows, (row) => row.address < address);
    return (this.knownRows ??= flatten(
      this.ranges.map(({ start, end }) => this.unit.rows.slice(indexOf(start), indexOf(end))),
    ));
  }

  get frameBase(): DwarfExpression | undefined {
    if (this.knownFrameBase) return this.knownFrameBase;
    const bytes = this.unit.attempt(() => this.die.block(At.frameBase), undefined);
    return (this.knownFrameBase = bytes && new Expression(this.unit, this.die.unit, bytes));
  }

  get callSites(): readonly CallSite[] {
    return (this.knownCallSites ??= this.readCallSites());
  }

  get describesAllTailCalls(): boolean {
    return this.describesAllCalls || this.die.has(At.callAllTailCalls) || this.die.has(At.gnuAllTailCallSites);
  }

  get isOptimized(): boolean {
    return (this.knownIsOptimized ??= isOptimized(this, this.describesAllCalls, this.die.unit.version));
  }

  scopeAt(address: FileAddress): DwarfScope {
    this.scopeMap ??= new RangeMap(
      this.tree.scopes.toSorted((a, b) => b.depth - a.depth),
      (scope) => scope.ranges,
    );
    return this.scopeMap.at(address) ?? this.root.body;
  }

  /** The variable that this very entry describes. */
  variableOf(die: Die): DwarfVariable | undefined {
    this.variablesByDie ??= new Map(
      this.tree.scopes.flatMap((scope) => scope.declared).map((each) => [each.die, each]),
    );
    return this.variablesByDie.get(die);
  }

  private readCallSites(): CallSite[] {
    const byDie = new Map(this.tree.scopes.map((each) => [each.die, each]));
    return this.unit
      .attempt(() => this.die.unit.tree.descendantsOf(this.die, isCallSite), [])
      .flatMap((die) => {
        const scope = byDie.get(die.parent);
        return scope ? this.unit.attempt(() => [new DwarfCallSite(die, scope)], []) : [];
      });
  }

  private get describesAllCalls(): boolean {
    return [At.callAllCalls, At.callAllSourceCalls, At.gnuAllCallSites].some((name) => this.die.has(name));
  }

  private get tree(): FunctionContents & { readonly root: DwarfInstance } {
    if (!this.knownTree) {
      const contents: FunctionContents = { instances: [], scopes: [] };
      this.knownTree = { ...contents, root: new DwarfInstance(this, this.die, undefined, contents) };
    }
    return this.knownTree;
  }
}
