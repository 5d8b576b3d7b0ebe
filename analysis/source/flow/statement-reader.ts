import { opaque, UNKNOWN_VALUE } from '../expression';
import type { Expression } from '../model';
import { ARM_MARKERS, UNREAD_TEXT } from '../preprocessor/token-stream';
import { fieldOf, type Syntax } from '../syntax/grammar';
import { JUMP_WORDS } from '../syntax/keywords';
import { readParameter } from '../syntax/parameter';
import type { Token } from '../text/tokens';
import type { Draft, LooseEnd, Span } from './draft';
import type { FunctionReading } from './function-reading';
import { HeadReader } from './head-reader';
import { LoopReader } from './loop-reader';
import { mayAssign, notUnderstood } from './unread';

interface Switch {
  readonly head: Draft;
  hasDefault: boolean;
}

interface Targets {
  readonly break?: Draft;
  readonly continue?: Draft;
  readonly switch?: Switch;
}

/** Adds the nodes and edges of statements to a function's graph. */
export class StatementReader {
  readonly exit: Draft;
  /** For each `try`: the nodes of its body, and the way into its handlers. */
  readonly guarded: { readonly body: readonly Draft[]; readonly handlers: Draft }[] = [];
  private readonly labels = new Map<string, { junction: Draft; isPlaced: boolean }>();
  private readonly anyLabel: Draft;
  private readonly heads: HeadReader;
  private readonly loops: LoopReader;
  private readonly undecided: { before: LooseEnd[]; after: LooseEnd[] }[] = [];
  /** The grammar puts all that follows a `case` under it, even when the label is on the body of an `if` or a loop. */
  private readonly followers: Syntax[] = [];
  /** The latest statement to stand directly in a block. */
  private listed: Syntax | undefined;
  private targets: Targets = {};

  constructor(private readonly at: FunctionReading) {
    this.exit = at.graph.junction();
    this.anyLabel = at.graph.junction();
    this.heads = new HeadReader(at, this);
    this.loops = new LoopReader(at, this.heads, this);
  }

  get areLabelsPlaced(): boolean {
    return [...this.labels.values()].every((label) => label.isPlaced);
  }

  /** Where a `goto` leads, or without a label a `return`. */
  targetOf(label: string | undefined): Draft {
    return label === undefined ? this.exit : this.label(label).junction;
  }

  read(syntax: Syntax | undefined): void {
    if (!syntax) return;
    this.at.nodes.addVanished(this.at.spanOf(syntax).start);
    const isBroken = syntax.isIncomplete || syntax.children.some(({ type }) => type === 'ERROR');
    const isSimple = /^(declaration|(expression|return)_statement)$/.test(syntax.type);
    if (isSimple && syntax.hasError) return this.unread(syntax, !syntax.isIncomplete);
    if (isBroken) this.at.graph.isFlowKnown = false;
    switch (syntax.type) {
      case 'compound_statement':
        return this.inScope(syntax, () => {
          this.readInTurn(syntax.children);
          this.at.nodes.addVanished(this.at.spanOf(syntax).end);
        });
      case 'else_clause':
      case 'init_statement':
        return this.read(syntax.children[0]);
      case 'expression_statement':
        return this.expressionStatement(syntax);
      case 'declaration':
        return void this.at.nodes.add('statement', this.at.spanOf(syntax), this.at.declarations.read(syntax));
      case 'if_statement':
        return this.inScope(syntax, () => this.ifStatement(syntax));
      case 'while_statement':
      case 'do_statement':
      case 'for_statement':
      case 'for_range_loop':
        return this.inScope(syntax, () => this.loops.read(syntax));
      case 'switch_statement':
        return this.inScope(syntax, () => this.switchStatement(syntax));
      case 'case_statement':
        return this.caseLabel(syntax);
      case 'labeled_statement':
        return this.labeled(syntax);
      case 'goto_statement':
        return this.jump(syntax, this.label(this.at.textAt(syntax.first + 1)).junction);
      case 'break_statement':
        return this.jump(syntax, this.targets.break);
      case 'continue_statement':
        return this.jump(syntax, this.targets.continue);
      case 'return_statement':
        return this.returnStatement(syntax);
      case 'try_statement':
        return this.tryStatement(syntax);
      default:
        return this.unread(syntax, false);
    }
  }

  /** Reads the body of a loop or a switch. */
  readWithTargets(body: Syntax | undefined, targets: Targets): void {
    const outer = this.targets;
    this.targets = { ...outer, ...targets };
    this.read(body);
    this.targets = outer;
  }

  private readInTurn(statements: readonly Syntax[]): void {
    for (const statement of statements) {
      this.read((this.listed = statement));
      this.readInTurn(this.followers.splice(0));
    }
  }

  private inScope(syntax: Syntax, read: () => void): void {
    const { scopes, graph, typing } = this.at;
    const firstInside = graph.drafts.length;
    scopes.enter();
    read();
    const ended = scopes.leave(this.at.spanOf(syntax).end);
    const mayDestroy = ended.some(
      ({ shape, type, isReference, isStatic }) =>
        typing.isCpp && shape !== 'scalar' && !isReference && !isStatic && typing.declarations.mayHaveDestructor(type),
    );
    if (!mayDestroy) return;
    // Destructors run on each way out of the scope.
    const outside = new Set([this.exit, this.anyLabel, this.targets.break, this.targets.continue]);
    for (const { junction } of this.labels.values()) outside.add(junction);
    const jumps = graph.drafts.slice(firstInside).filter(({ edges }) => edges.some(({ to }) => outside.has(to)));
    for (const draft of [...jumps, ...graph.ends.map(({ from }) => from)]) draft.effects.hasUnknownEffects = true;
  }

  private unread(syntax: Syntax, isDelimited: boolean): void {
    const { graph, reader, nodes } = this.at;
    const tokens = reader.tokensOf(syntax);
    const isReturn = syntax.type === 'return_statement';
    if (!isDelimited || tokens.slice(isReturn ? 1 : 0).some(({ text }) => JUMP_WORDS.has(text)))
      graph.isFlowKnown = false;
    const declares = this.at.declareDescribed(tokens);
    nodes.add(isReturn ? 'return' : 'statement', this.at.spanOf(syntax), {
      expressions: [notUnderstood(tokens, this.at)],
      declares,
    });
    if (isReturn) graph.jumpTo(this.exit);
  }

  private expressionStatement(syntax: Syntax): void {
    const { graph, reader, nodes } = this.at;
    const [child] = syntax.children;
    const item = this.at.items[syntax.first];
    const token = item?.tokens[0];
    if (!child || !token) return;
    if (token.kind === 'marker' && token.text !== UNREAD_TEXT) return this.armMarker(token);
    const isInitializer = this.at.initializerStarts.has(token);
    const expressions = [isInitializer ? this.at.declarations.readMemberInitializer(child) : reader.read(child)];
    if (this.at.mayBeUnseenMacro(child)) {
      graph.isFlowKnown = false;
      expressions.push(
        opaque(
          this.at.scopes.visible().map((variable) => mayAssign({ kind: 'variable', variable })),
          true,
        ),
      );
    }
    const draft = nodes.add('statement', this.at.spanOf(syntax), { expressions });
    if (item.role === 'asm' && item.tokens.some(({ text }) => text === 'goto'))
      graph.connect([{ from: draft }], this.anyLabel);
    if (token.text === 'throw' && this.at.typing.isCpp && !token.isDoubtful) graph.takeEnds();
  }

  private armMarker({ text }: Token): void {
    const { graph, declarations } = this.at;
    if (text === ARM_MARKERS.open) {
      this.undecided.push({ before: [...graph.ends], after: [] });
    } else {
      const conditional = text === ARM_MARKERS.close ? this.undecided.pop() : this.undecided.at(-1);
      conditional?.after.push(...graph.takeEnds());
      graph.ends = [...((text === ARM_MARKERS.close ? conditional?.after : conditional?.before) ?? [])];
    }
    declarations.undecidedDepth = this.undecided.length;
  }

  private ifStatement(syntax: Syntax): void {
    const { graph } = this.at;
    const head = this.heads.read('condition', fieldOf(syntax, 'condition'));
    const otherwise = this.heads.branch(head);
    head.isInert ||= this.at.textAt(syntax.first) === 'if constexpr';
    this.read(fieldOf(syntax, 'consequence'));
    const afterThen = graph.takeEnds();
    graph.ends = otherwise;
    this.read(fieldOf(syntax, 'alternative'));
    graph.ends.push(...afterThen);
  }

  private switchStatement(syntax: Syntax): void {
    const { graph } = this.at;
    const current: Switch = { head: this.heads.read('switch', fieldOf(syntax, 'condition')), hasDefault: false };
    const after = graph.junction();
    graph.takeEnds();
    this.readWithTargets(fieldOf(syntax, 'body'), { break: after, switch: current });
    if (!current.hasDefault) graph.ends.push({ from: current.head, when: 'default' });
    graph.place(after);
  }

  private caseLabel(syntax: Syntax): void {
    const { graph, reader } = this.at;
    const [value, current] = [fieldOf(syntax, 'value'), this.targets.switch];
    const isUndecided = this.undecided.length > 0;
    if (current) {
      const label = value && reader.read(value);
      graph.ends.push({
        from: current.head,
        when: label ? { cases: [isUndecided ? opaque([label]) : label] } : 'default',
      });
      current.hasDefault ||= !value && !isUndecided;
    } else {
      graph.isFlowKnown = false;
    }
    const [first, ...rest] = syntax.children.filter((child) => child !== value);
    if (!first && syntax !== this.listed) graph.isFlowKnown = false;
    this.read(first);
    this.followers.push(...rest);
  }

  private label(name: string): { junction: Draft; isPlaced: boolean } {
    const label = this.labels.get(name) ?? { junction: this.at.graph.junction(), isPlaced: false };
    this.labels.set(name, label);
    return label;
  }

  private labeled(syntax: Syntax): void {
    const name = this.at.textAt(syntax.first);
    const label = this.label(name);
    label.isPlaced = true;
    if (this.at.isLabelAddressTaken(name)) this.at.graph.ends.push({ from: this.anyLabel });
    this.at.graph.place(label.junction);
    if (syntax === this.listed) this.listed = syntax.children[1];
    this.read(syntax.children[1]);
  }

  private jump(syntax: Syntax, target: Draft | undefined): void {
    this.at.nodes.add('jump', this.at.spanOf(syntax));
    if (target) this.leave(syntax, target);
    else this.at.graph.isFlowKnown = false;
  }

  private returnStatement(syntax: Syntax): void {
    // `goto *p` was shown to the grammar as a return.
    const isGoto = this.at.textAt(syntax.first) === 'goto';
    const [child] = syntax.children;
    const made = child?.type === 'initializer_list' ? this.at.readReturnedList(child) : undefined;
    const { expressions = [], value } = made ? { expressions: [made], value: made } : this.heads.tested(child);
    this.at.nodes.add(isGoto ? 'jump' : 'return', this.at.spanOf(syntax), {
      expressions,
      value: isGoto ? undefined : value,
    });
    this.leave(syntax, isGoto ? this.anyLabel : this.exit);
  }

  /** A jump from a doubtful macro may not have been there. */
  private leave(syntax: Syntax, target: Draft): void {
    const { graph, items } = this.at;
    graph.connect(items[syntax.first]?.tokens[0]?.isDoubtful ? graph.ends : graph.takeEnds(), target);
  }

  private tryStatement(syntax: Syntax): void {
    const { graph, scopes, nodes, reader } = this.at;
    const [firstInside, handlers, after] = [graph.drafts.length, graph.junction(), graph.junction()];
    this.read(fieldOf(syntax, 'body'));
    this.guarded.push({ body: graph.drafts.slice(firstInside), handlers });
    for (const clause of syntax.children.filter(({ type }) => type === 'catch_clause')) {
      graph.jumpTo(after);
      graph.ends = [{ from: handlers }];
      this.inScope(clause, () => {
        const list = fieldOf(clause, 'parameters');
        const caught = readParameter(list ? reader.tokensOf(list).slice(1, -1) : []);
        const declares = caught.name ? [scopes.declare(caught, caught.name.start, 'automatic')] : [];
        const bindings = declares.map((variable): Expression => {
          return {
            kind: 'assign',
            operator: '=',
            target: { kind: 'variable', variable },
            value: UNKNOWN_VALUE,
            isInitializer: true,
          };
        });
        const span: Span = this.at.spanBetween(clause.first, list?.last ?? clause.first);
        nodes.add('statement', span, { expressions: [opaque([], true), ...bindings], declares });
        this.read(fieldOf(clause, 'body'));
      });
    }
    graph.place(after);
  }
}
