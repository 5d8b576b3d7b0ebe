import { addressOf, opaque } from '../expression';
import { fieldOf, type Syntax } from '../syntax/grammar';
import type { Draft } from './draft';
import type { FunctionReading } from './function-reading';
import type { HeadReader } from './head-reader';
import type { SteppedLoop } from './loop-keywords';
import type { StatementReader } from './statement-reader';

/** Reads `while`, `do` and both kinds of `for`. */
export class LoopReader {
  constructor(
    private readonly at: FunctionReading,
    private readonly heads: HeadReader,
    private readonly statements: StatementReader,
  ) {}

  read(syntax: Syntax): void {
    const { graph, nodes } = this.at;
    const [top, next, after] = [graph.junction(), graph.junction(), graph.junction()];
    const test = (draft: Draft): void => graph.connect(this.heads.branch(draft), after);
    if (syntax.type === 'for_statement') test(this.forHead(syntax, top));
    else if (syntax.type === 'for_range_loop') this.rangeHead(syntax, top, test);
    else graph.place(top);
    if (syntax.type === 'while_statement') test(this.heads.read('condition', fieldOf(syntax, 'condition')));

    this.statements.readWithTargets(fieldOf(syntax, 'body'), { break: after, continue: next });
    graph.place(next);
    const step = fieldOf(syntax, 'update');
    if (step) {
      const { expressions } = this.heads.tested(step);
      this.noteKeyword(syntax, nodes.add('loop-step', this.at.spanOf(step), { expressions }), markingOf(syntax));
    }
    if (syntax.type === 'do_statement') test(this.heads.read('condition', fieldOf(syntax, 'condition')));
    graph.jumpTo(top);
    graph.place(after);
  }

  private forHead(syntax: Syntax, top: Draft): Draft {
    const { graph, nodes } = this.at;
    const [initializer, condition] = [fieldOf(syntax, 'initializer'), fieldOf(syntax, 'condition')];
    const keyword = this.at.spanBetween(syntax.first, syntax.first);
    const isDeclaration = initializer?.type === 'declaration';
    const separator = initializer ? initializer.last + (isDeclaration ? 0 : 1) : syntax.first + 2;
    if (initializer) {
      const { expressions, declares } =
        isDeclaration && !initializer.hasError
          ? this.at.declarations.read(initializer)
          : this.heads.tested(initializer);
      const span = this.at.spanBetween(
        this.at.keywordOwner !== 'condition' ? syntax.first : initializer.first,
        separator,
      );
      nodes.add('statement', span, { expressions: expressions ?? [], declares: declares ?? [] });
    }
    graph.place(top);
    const span = this.at.spanBetween(initializer ? separator + 1 : syntax.first, (condition?.last ?? separator) + 1);
    const draft = nodes.add('condition', span, this.heads.tested(condition));
    if (initializer && this.at.keywordOwner === 'condition') draft.aliases.push(keyword);
    return draft;
  }

  /** One node stands for the hidden iterator's start, test and step; another binds the element. */
  private rangeHead(syntax: Syntax, top: Draft, test: (draft: Draft) => void): void {
    const { graph, nodes, declarations, typing } = this.at;
    const [initializer, range] = [fieldOf(syntax, 'initializer'), fieldOf(syntax, 'right')];
    this.statements.read(initializer);
    graph.place(top);
    const colon = (range?.first ?? syntax.first) - 1;
    const value = opaque([addressOf(this.at.reader.read(range))], typing.isCpp);
    const head = nodes.add('condition', this.at.spanBetween(colon, (range?.last ?? colon) + 1), {
      expressions: [value],
      value,
    });
    head.aliases.push(this.at.spanBetween(syntax.first, syntax.first));
    this.noteKeyword(syntax, head, 'never');
    test(head);
    const span = this.at.spanBetween(initializer ? initializer.last + 1 : syntax.first + 2, colon - 1);
    nodes.add('statement', span, declarations.read(syntax, opaque([], true)));
  }

  private noteKeyword(loop: Syntax, step: Draft, marking: SteppedLoop['marking']): void {
    const { at } = this;
    if (at.keywordOwner !== 'step' || at.items[loop.first]?.tokens[0]?.isFromMacro) return;
    const repeated = at.spanBetween(fieldOf(loop, 'condition')?.first ?? loop.last, loop.last);
    at.steppedLoops.push({ keyword: at.spanOf(loop).start, step: step.start, repeated, marking });
  }
}

/** Without a condition, the keyword marks the top of the loop too. */
function markingOf(loop: Syntax): SteppedLoop['marking'] {
  if (!fieldOf(loop, 'condition')) return 'never';
  return fieldOf(loop, 'initializer') ? 'after-loop-code' : 'always';
}
