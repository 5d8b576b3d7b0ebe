// Finds the text of the function that a piece of debug information describes.
import type { Instance, LineRow, Scope, SourceFile, SourcePosition, Variable } from '../dwarf/model';
import { baseName } from './expression';
import { TokenStream } from './preprocessor/token-stream';
import type { UnitMacros } from './preprocessor/unit-macros';
import { definitionAt, lambdaAt, lastTokenOf, type Definition } from './syntax/definition';
import type { SourceText } from './text/source-text';

/** How many lines before a line of its body a function's head is looked for. */
const MAX_HEAD_DISTANCE = 300;
/** A lambda's capture list, as opposed to a subscript or an attribute. */
const LAMBDA_START = /(?<![\w\])[]\s*|\[)\[(?!\[)|(?<=\breturn\s*)\[/g;

export function variablesOf(instance: Instance): Variable[] {
  const within = (scope: Scope): Variable[] =>
    scope.instance === instance ? [...scope.variables, ...scope.children.flatMap(within)] : [];
  return [...new Set([...instance.parameters, ...within(instance.body)])];
}

/** The file that holds the definition, if the debug information tells. */
export function fileOf(instance: Instance): SourceFile | undefined {
  return (instance.declaration ?? anchorsOf(instance)[0])?.file;
}

export function findDefinition(instance: Instance, text: SourceText, macros: UnitMacros): Definition | undefined {
  // Clones are named as `f.constprop.0`, and ABI tags as `f[abi:cxx11]`.
  const name = /^~?([^<.[\s]*)/.exec(baseName(instance.name).replace(/^operator\b.*/, 'operator'))?.[1] ?? '';
  const finder = new Finder(instance, text, macros);
  const { declaration } = instance;
  const declared = declaration && declaration.line > 0 ? finder.namedOnLine(name, declaration) : undefined;
  const definition =
    declared ?? (instance.name.startsWith('operator()') ? finder.lambda() : finder.namedBeforeAnchor(name));
  return definition && hasTrueLineNumbers(definition, text) ? definition : undefined;
}

/** Generated code uses `#line` to give its text other numbers, which the model would not match. */
function hasTrueLineNumbers({ first, body }: Definition, text: SourceText): boolean {
  const end = body.at(-1)?.end ?? first.end;
  const last = text.directives.findLast(({ name, start }) => start < end && /^(line|\d+)$/.test(name));
  if (!last) return true;
  return (
    last.start < first.start &&
    parseInt(last.name === 'line' ? last.rest : last.name) === text.positionOf(last.end).line + 1
  );
}

class Finder {
  constructor(
    private readonly instance: Instance,
    private readonly text: SourceText,
    private readonly macros: UnitMacros,
  ) {}

  namedOnLine(name: string, { line, column }: Pick<SourcePosition, 'line' | 'column'>): Definition | undefined {
    const start = this.text.offsetOfLine(line);
    const stream = new TokenStream(this.text, start, this.macros);
    const found: Definition[] = [];
    // gcc gives the start of a qualified name, whose last part may be lines later.
    const isInName = (index: number): boolean =>
      found.length === 0 && !/^[(){};]$/.test(stream.at(index - 1)?.text ?? ';');
    for (
      let index = 0;
      (stream.at(index)?.start ?? Infinity) < this.text.offsetOfLine(line + 1) || isInName(index);
      index++
    ) {
      const definition = stream.at(index)?.text === name ? definitionAt(stream, index) : undefined;
      // A delegating constructor names itself again before its body.
      if (definition && definition.body[0] !== found.at(-1)?.body[0] && this.fits(definition)) found.push(definition);
    }
    if (found.length <= 1) return found[0];
    const placed = found.filter(({ first }) => Math.abs(first.start - start + 1 - column) <= 1);
    return placed.length === 1 ? placed[0] : this.soleHolder(found);
  }

  /** For a definition whose debug information points at an earlier declaration, or at nothing. */
  namedBeforeAnchor(name: string): Definition | undefined {
    const [anchor] = this.anchors();
    if (!anchor || !/^\w+$/.test(name)) return undefined;
    const starts = this.matchesBefore(new RegExp(`\\b${name}\\b`, 'g'), anchor.line);
    for (const line of new Set(starts.map((start) => this.text.positionOf(start).line))) {
      const definition = this.namedOnLine(name, { line, column: 0 });
      if (definition) return this.holds(definition, anchor) ? definition : undefined;
    }
    return undefined;
  }

  lambda(): Definition | undefined {
    const { declaration } = this.instance;
    const anchors = this.anchors();
    const line = declaration?.line ?? anchors[0]?.line ?? 0;
    const lambdas = this.matchesBefore(LAMBDA_START, line).flatMap((start) => {
      if (declaration && this.text.positionOf(start).line !== line) return [];
      const definition = lambdaAt(new TokenStream(this.text, start, this.macros), 0);
      return definition && this.fits(definition) ? [definition] : [];
    });
    if (declaration && lambdas.length === 1) return lambdas[0];
    // Candidates come last first, so a lambda comes before the one around it.
    const holders = lambdas.filter((lambda) => anchors[0] && this.holds(lambda, anchors[0]));
    return anchors[0]?.column ? holders[0] : this.soleHolder(holders);
  }

  private soleHolder(candidates: readonly Definition[]): Definition | undefined {
    const anchors = this.anchors();
    const anchor = anchors.find(({ column }) => column > 0) ?? anchors[0];
    const holders = candidates.filter((definition) => anchor && this.holds(definition, anchor));
    return holders.length === 1 ? holders[0] : undefined;
  }

  private anchors(): SourcePosition[] {
    return anchorsOf(this.instance).filter(({ file }) => file.path === this.text.path);
  }

  private matchesBefore(pattern: RegExp, line: number): number[] {
    const from = this.text.offsetOfLine(line - MAX_HEAD_DISTANCE);
    const before = this.text.code.slice(from, this.text.offsetOfLine(line + 1));
    const starts = Array.from(before.matchAll(pattern), (match) => from + match.index);
    return starts.filter((start) => !this.text.isInDirective(start)).reverse();
  }

  /** Every parameter that the debug information names is in the text. */
  private fits({ parameters }: Definition): boolean {
    const names = new Set(parameters.map((parameter) => parameter.name?.text));
    return this.instance.parameters.every(
      ({ name, isArtificial }) =>
        isArtificial || name === '' || names.has(name.replace(/#\d+$/, '')) || name === 'this',
    );
  }

  private holds(definition: Definition, { line, column }: SourcePosition): boolean {
    const [start, end] = [definition.first.start, lastTokenOf(definition).end];
    const lineStart = this.text.offsetOfLine(line);
    if (column > 0) return start <= lineStart + column - 1 && lineStart + column - 1 <= end;
    return start < this.text.offsetOfLine(line + 1) && lineStart <= end;
  }
}

/** Positions inside the function's text, the most reliable first. */
function anchorsOf(instance: Instance): SourcePosition[] {
  // A lambda's captures are listed among its variables, with the positions of what they capture.
  const parameters = instance.parameters.filter((parameter) => !parameter.isArtificial);
  const calls = instance.owner.instances.filter((callee) => callee.caller === instance);
  const declared = [...parameters.map(({ declaration }) => declaration), ...calls.map((call) => call.callPosition)];
  return [...declared, ...ownRows(instance)].filter((position): position is SourcePosition => Boolean(position?.line));
}

/** Of the rows at one address, the last describes the instruction; the others may be a caller's. */
function ownRows(instance: Instance): LineRow[] {
  const { owner, entry } = instance;
  const isOwn = (row: LineRow, index: number): boolean =>
    owner.rows[index + 1]?.address !== row.address && owner.scopeAt(row.address).instance === instance;
  const isEntry = (row: LineRow): boolean => row.address === entry?.address && row.view === entry.view && row.view > 0;
  return [...owner.rows.filter(isEntry), ...owner.rows.filter(isOwn)];
}
