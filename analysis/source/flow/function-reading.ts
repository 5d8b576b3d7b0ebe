import type { DataType, Instance, Variable } from '../../dwarf/model';
import type { Declarations } from '../declarations';
import { baseName, opaque, UNKNOWN_VALUE } from '../expression';
import { variablesOf } from '../locate';
import { holdsReference } from '../members';
import type { Expression, SourceFunction, TextRange } from '../model';
import { UNREAD_TEXT } from '../preprocessor/token-stream';
import { lastTokenOf, type Definition } from '../syntax/definition';
import { fieldOf, type Grammar, type Syntax } from '../syntax/grammar';
import { toItems, type Item, type ItemList } from '../syntax/items';
import type { Token } from '../text/tokens';
import { DeclarationReader } from './declaration-reader';
import { DraftGraph, type Span } from './draft';
import { ExpressionReader, type ExpressionSurroundings } from './expression-reader';
import { finishGraph } from './finish';
import { addExceptionalEdges } from './exceptional-edges';
import { keywordOwner, type KeywordOwner, type SteppedLoop } from './loop-keywords';
import { NodeWriter } from './node-writer';
import { nodeFinder } from './node-finder';
import { StatementReader } from './statement-reader';
import { Typing } from './typing';
import { notUnderstood } from './unread';
import { Scopes, shapeOf, spelling, type LocalVariable } from './variables';

/** The reading of one function's text: the state that its readers share, and the steps from tokens to a model. */
export class FunctionReading implements ExpressionSurroundings {
  readonly isCpp: boolean;
  readonly keywordOwner: KeywordOwner;
  readonly steppedLoops: SteppedLoop[] = [];
  readonly typing: Typing;
  readonly scopes: Scopes;
  readonly graph: DraftGraph;
  readonly nodes: NodeWriter;
  readonly items: readonly Item[];
  readonly reader: ExpressionReader;
  readonly declarations: DeclarationReader;
  readonly initializerStarts: ReadonlySet<Token | undefined>;
  private readonly statements: StatementReader;
  private readonly described: readonly Variable[];
  private readonly whole: Span;

  constructor(
    private readonly instance: Instance,
    private readonly definition: Definition,
    private readonly known: Declarations,
  ) {
    const { stream, first, body, initializers } = definition;
    this.typing = new Typing(instance, known);
    this.isCpp = this.typing.isCpp;
    this.keywordOwner = keywordOwner(instance.owner.unit);
    this.described = variablesOf(instance);
    this.whole = { start: first.start, end: lastTokenOf(definition).end };
    this.scopes = new Scopes(stream.text, this.described);
    this.graph = new DraftGraph(this.typing);
    const bodyStart = (initializers[0]?.[0] ?? body[0] ?? first).start;
    const doubts = stream.doubts.filter(({ start }) => start >= bodyStart && start <= this.whole.end);
    this.nodes = new NodeWriter(this.graph, doubts, body, this, (label) => this.statements.targetOf(label));
    this.initializerStarts = new Set(initializers.map((tokens) => tokens[0]));
    const list = this.listItems();
    this.items = list.items;
    this.reader = new ExpressionReader(list, this);
    this.declarations = new DeclarationReader(list.items, this.reader, this.scopes, this.typing);
    this.statements = new StatementReader(this);
  }

  findVariable(name: string): Expression | undefined {
    const variable = this.scopes.lookUp(name);
    if (!variable) return undefined;
    const uses = [variable, ...variable.rivals].map((meant): Expression => ({ kind: 'variable', variable: meant }));
    return uses.length > 1 ? opaque(uses) : uses[0];
  }

  read(grammar: Grammar): SourceFunction {
    const { graph, scopes, definition, whole } = this;
    const { text } = definition.stream;
    const [open = definition.first] = definition.body;
    scopes.enter();
    const parameters = definition.parameters.map((parameter) =>
      scopes.declare(parameter, parameter.name?.start ?? whole.start, 'parameter'),
    );
    // A constructor may run others that its text does not name.
    const head = graph.add('entry', { start: whole.start, end: open.end });
    head.effects.hasUnknownEffects = this.isSpecialMember();
    // gcc places a method at the start of its qualified name.
    head.aliases.push({ start: definition.stream.at(0)?.start ?? whole.start, end: whole.start });
    const block = grammar.parseBlock(this.items);
    if (block) {
      this.statements.read(block);
    } else {
      const declares = this.declareDescribed(definition.body);
      const expressions = [notUnderstood(definition.body, this)];
      graph.add('statement', { start: open.start, end: whole.end }, { expressions, declares });
    }
    graph.place(this.statements.exit);
    graph.add('exit', lastTokenOf(definition)).effects.hasUnknownEffects = this.isSpecialMember();
    scopes.leave(whole.end);
    addExceptionalEdges(graph, this.statements.guarded);

    const { nodes, spans } = finishGraph(graph.drafts, text);
    const [entry, exit] = [nodes[0], nodes.at(-1)];
    if (!entry || !exit) throw new Error('a flow graph has lost its entry');
    return {
      name: this.instance.name,
      range: { start: text.positionOf(whole.start), end: text.positionOf(whole.end) },
      parameters,
      variables: scopes.all,
      nodes,
      entry,
      exit,
      isFlowKnown: block !== undefined && graph.isFlowKnown && this.statements.areLabelsPlaced,
      nodeAt: nodeFinder(spans, this.steppedLoops, text, this.instance),
    };
  }

  textAt(index: number): string {
    return this.items[index]?.text ?? '';
  }

  spanBetween(first: number, last: number): Span {
    const start = this.items[first]?.tokens[0]?.start ?? this.whole.start;
    return { start, end: Math.max(start, this.items[last]?.tokens.at(-1)?.end ?? start) };
  }

  spanOf({ first, last }: Syntax): Span {
    return this.spanBetween(first, last);
  }

  rangeOf(syntax: Syntax): TextRange {
    const { start, end } = this.spanOf(syntax);
    const { text } = this.definition.stream;
    return { start: text.positionOf(start), end: text.positionOf(end) };
  }

  isUnknownCallee(name: string): boolean {
    if (!/^\w+$/.test(name) || this.known.isFunction(name) || this.known.isType(name)) return false;
    const { unit, callSites, instances } = this.instance.owner;
    const isNamed = (candidate: { name: string } | undefined): boolean => baseName(candidate?.name ?? '') === name;
    if (callSites.some(({ callee }) => isNamed(callee)) || instances.some(isNamed) || unit.globals.some(isNamed))
      return false;
    return !this.described.some(isNamed) && !this.typing.typeOf({ kind: 'name', name });
  }

  /** A statement such as `CHECK(x);` or `DONE;` whose name was not declared may hide any code at all. */
  mayBeUnseenMacro(expression: Syntax): boolean {
    const callee = expression.type === 'call_expression' ? fieldOf(expression, 'function') : expression;
    const item = this.items[expression.first];
    if (callee?.type !== 'identifier' || !item || item.role || this.scopes.lookUp(item.text)) return false;
    if (item.text === UNREAD_TEXT) return true;
    const isMacroLike = callee === expression || /^[A-Z_][A-Z\d_]+$/.test(item.text);
    return isMacroLike && !this.initializerStarts.has(item.tokens[0]) && this.isUnknownCallee(item.text);
  }

  isUnambiguousType(name: string): boolean {
    return this.known.isUnambiguousType(name);
  }

  mayConstructorBind(typeName: string, index: number, values: readonly Expression[], type?: DataType): boolean {
    const value = values[index] ?? UNKNOWN_VALUE;
    if (!/variable|member|index|choice|call|assign|update/.test(value.kind)) return false;
    if (value.kind === 'variable' && value.variable.isConst) return false;
    const isScalar = this.typing.shapeOf(value) === 'scalar';
    const isAggregate = type !== undefined && shapeOf(type) === 'record' && !this.known.isFunction(typeName);
    if (isAggregate && !holdsReference(type) && (isScalar || !this.known.isType(typeName))) return false;
    return this.known.mayBind(typeName, index, values.length, isScalar);
  }

  mayBind(callee: string, index: number, count: number): boolean {
    return this.known.mayBind(callee, index, count, true);
  }

  spellType(name: string): string | undefined {
    const shown = this.scopes.visible().find((variable) => variable.typeName === name && variable.baseType);
    return name === 'auto' ? undefined : shown?.baseType;
  }

  spellAlias(name: string): string | undefined {
    return this.isCpp ? spelling(this.instance.aliasNamed(name)) : undefined;
  }

  /** `return {a, b}`. */
  readReturnedList(list: Syntax): Expression {
    const { returnType } = this.instance;
    return this.reader.construct(returnType.name, this.reader.readList(list), returnType);
  }

  readStatementExpression(block: Syntax): Expression {
    // Its nodes lie inside the text of the node being read, so they will be merged with it. It may not run.
    const before = [...this.graph.ends];
    this.statements.read(block);
    this.graph.ends.push(...before);
    return UNKNOWN_VALUE;
  }

  /** By `&&label` or `asm goto`. */
  isLabelAddressTaken(name: string): boolean {
    return this.items.some(
      ({ text, role }) => role !== undefined && /^(constant|asm)$/.test(role) && text.includes(name),
    );
  }

  /** Declares the variables that the debug information places in text that was not understood. */
  declareDescribed(tokens: readonly Token[]): LocalVariable[] {
    const { text } = this.definition.stream;
    return this.described.flatMap(({ name, isParameter, isStatic, declaration }) => {
      const token = tokens.find((each) => each.text === name && text.positionOf(each.start).line === declaration?.line);
      if (isParameter || !token || this.scopes.lookUp(name)?.position.line === declaration?.line) return [];
      const declared = { name: token, typeName: '', form: 'plain', isConst: false } as const;
      return [this.scopes.declare(declared, token.start, isStatic ? 'static' : 'automatic')];
    });
  }

  private isSpecialMember(): boolean {
    const { ownClass } = this.typing;
    return (
      ownClass !== undefined &&
      baseName(ownClass.name.replace(/^const /, '')) === baseName(this.instance.name).replace('~', '')
    );
  }

  /** Member initializers become the first statements, in the order in which they run. */
  private listItems(): ItemList {
    const { first, body, handlers, initializers, parameters } = this.definition;
    const invented = (text: string, beside: Token = first): Token => ({
      ...beside,
      kind: text === 'try' ? 'word' : 'punctuation',
      text,
    });
    const { ownClass } = this.typing;
    const members = ownClass?.kind === 'struct' ? ownClass.members : [];
    const rank = (tokens: readonly Token[]): number =>
      members.findIndex(({ name, isBaseClass }) => !isBaseClass && name === tokens[0]?.text);
    const ordered = initializers
      .toSorted((a, b) => rank(a) - rank(b))
      .flatMap((tokens) => [...tokens, invented(';', tokens.at(-1))]);
    let tokens = ordered.length > 0 ? [invented('{'), ...ordered, ...body, invented('}', body.at(-1))] : body;
    if (handlers.length > 0)
      tokens = [invented('{'), invented('try'), ...tokens, ...handlers, invented('}', handlers.at(-1))];
    const variables = new Set([...this.described.map(({ name }) => name), ...parameters.map(({ name }) => name?.text)]);
    return toItems(tokens, this.isCpp ? 'c++' : 'c', {
      isVariable: (name) => variables.has(name),
      isType: (name) => this.known.isType(name),
    });
  }
}
