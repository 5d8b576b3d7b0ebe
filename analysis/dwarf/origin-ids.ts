import { At, Tag } from './constants';
import type { Die } from './die';
import type { SourcePosition } from './model';
import { linkageNameOf, nameOf, qualifiedNameOf } from './names';

const isVariableTag = (tag: number): boolean => tag === Tag.variable || tag === Tag.formalParameter;

/** Numbers source functions and variables. Each unit describes an inline function anew, so entries cannot serve. */
export class OriginIds {
  private readonly byDie = new Map<Die, number>();
  private readonly byKey = new Map<string | Die, number>();

  constructor(private readonly declarationOf: (die: Die) => SourcePosition | undefined) {}

  ofFunction(die: Die): number {
    return this.identify(die, (origin) => {
      const position = this.declarationOf(origin);
      if (!position) return;
      const key = [qualifiedNameOf(origin), linkageNameOf(origin), position.file.path, position.line, position.column];
      this.byDie.set(origin, this.intern(key.join('\0')));
    });
  }

  ofVariable(die: Die): number {
    return this.identify(die, (origin) => {
      let owner = origin.parent;
      while (owner && owner.tag !== Tag.subprogram && owner.tag !== Tag.inlinedSubroutine) owner = owner.parent;
      if (owner && !owner.has(At.abstractOrigin)) this.numberVariablesOf(owner);
    });
  }

  private numberVariablesOf(owner: Die): void {
    const ownerId = this.ofFunction(owner);
    // Unnamed parameters and the locals of macros can agree in name and position.
    const repeats = new Map<string, number>();
    const visit = (scope: Die): void => {
      for (const child of scope.children) {
        if (child.tag === Tag.lexicalBlock || child.tag === Tag.gnuFormalParameterPack) visit(child);
        if (!isVariableTag(child.tag) || child.has(At.abstractOrigin)) continue;
        const key = [ownerId, nameOf(child), child.number(At.declLine), child.number(At.declColumn)].join('\0');
        const repeat = repeats.get(key) ?? 0;
        repeats.set(key, repeat + 1);
        if (!this.byDie.has(child)) this.byDie.set(child, this.intern(`${key}\0${repeat}`));
      }
    };
    visit(owner);
  }

  private identify(die: Die, assign: (origin: Die) => void): number {
    const { file } = die.unit;
    const origin = file.attempt(() => die.origin, die);
    if (!this.byDie.has(origin)) file.attempt(() => assign(origin), undefined);
    const id = this.byDie.get(origin) ?? this.intern(origin);
    this.byDie.set(origin, id);
    return id;
  }

  private intern(key: string | Die): number {
    const id = this.byKey.get(key) ?? this.byKey.size + 1;
    this.byKey.set(key, id);
    return id;
  }
}
