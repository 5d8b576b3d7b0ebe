// DWARF 5's call sites, and the GNU extension that DWARF 4 uses for them.
import type { CompileUnit } from './compile-unit';
import { At, Tag } from './constants';
import type { Die } from './die';
import { Expression } from './expression';
import type { DwarfScope } from './instance';
import type { CallArgument, CallSite, DebugFunction, DwarfExpression, FileAddress } from './model';
import { linkageNameOf, nameOf } from './names';
import { rangesOf } from './range-lists';

export class DwarfCallSite implements CallSite {
  readonly owner: DebugFunction;
  readonly returnAddress: FileAddress | undefined;
  readonly callAddress: FileAddress | undefined;
  readonly isTailCall: boolean;
  private readonly unit: CompileUnit;
  private knownArguments: CallArgument[] | undefined;

  constructor(
    readonly die: Die,
    readonly scope: DwarfScope,
  ) {
    this.owner = scope.instance.owner;
    this.unit = scope.instance.owner.unit;
    this.returnAddress = die.address(At.callReturnPc) ?? die.address(At.lowPc);
    this.callAddress = die.address(At.callPc);
    this.isTailCall = die.flag(At.callTailCall) || die.flag(At.gnuTailCall);
  }

  get callee(): CallSite['callee'] {
    return this.unit.attempt(() => {
      const callee = this.calleeDie();
      if (callee?.tag !== Tag.subprogram) return undefined;
      const linkageName = linkageNameOf(callee);
      const entry = rangesOf(callee)[0]?.start;
      return {
        name: nameOf(callee) ?? linkageName ?? '',
        linkageName,
        entry: entry && this.unit.module.isCode(entry) ? entry : undefined,
      };
    }, undefined);
  }

  get isCalleeDefined(): boolean {
    return this.unit.attempt(() => this.calleeDie()?.origin.flag(At.declaration) === false, false);
  }

  get target(): DwarfExpression | undefined {
    return this.unit.attempt(() => this.expressionOf(this.die, At.callTarget, At.gnuCallSiteTarget), undefined);
  }

  get arguments(): readonly CallArgument[] {
    const isArgument = ({ tag }: Die): boolean => tag === Tag.callSiteParameter || tag === Tag.gnuCallSiteParameter;
    return (this.knownArguments ??= this.unit.attempt(
      () => this.die.children.filter(isArgument).map((die) => this.readArgument(die)),
      [],
    ));
  }

  private calleeDie(): Die | undefined {
    return this.die.reference(At.callOrigin) ?? this.die.reference(At.abstractOrigin);
  }

  private readArgument(die: Die): CallArgument {
    const parameter = die.reference(At.callParameter) ?? die.reference(At.abstractOrigin);
    return {
      location: this.expressionOf(die, At.location),
      parameterOriginId: parameter && this.unit.module.originIds.ofVariable(parameter),
      value: this.expressionOf(die, At.callValue, At.gnuCallSiteValue),
      dataValue: this.expressionOf(die, At.callDataValue, At.gnuCallSiteDataValue),
    };
  }

  private expressionOf(die: Die, ...spellings: number[]): Expression | undefined {
    const bytes = spellings.map((name) => die.block(name)).find(Boolean);
    return bytes && new Expression(this.unit, die.unit, bytes);
  }
}
