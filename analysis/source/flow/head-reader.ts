import { UNKNOWN_VALUE } from '../expression';
import type { Expression } from '../model';
import { fieldOf, type Syntax } from '../syntax/grammar';
import { constantTruth } from './constant-condition';
import type { Draft, DraftContent, LooseEnd } from './draft';
import type { FunctionReading } from './function-reading';
import type { StatementReader } from './statement-reader';
import { notUnderstood } from './unread';

/** Reads controlling expressions. */
export class HeadReader {
  constructor(
    private readonly at: FunctionReading,
    private readonly statements: StatementReader,
  ) {}

  /** An expression, or a declaration whose variable is tested. */
  tested(syntax: Syntax | undefined): DraftContent {
    if (!syntax) return {};
    if (syntax.hasError) {
      const value = notUnderstood(this.at.reader.tokensOf(syntax), this.at);
      return { expressions: [value], value };
    }
    if (syntax.type !== 'declaration') {
      const value = this.at.reader.read(syntax);
      return { expressions: [value], value };
    }
    const { expressions, declares } = this.at.declarations.read(syntax);
    const value: Expression = declares[0] ? { kind: 'variable', variable: declares[0] } : UNKNOWN_VALUE;
    return { expressions: [...expressions, value], value, declares };
  }

  /** The parenthesized part of `if`, `while` and `switch`, whose keyword is the item before it. */
  read(kind: 'condition' | 'switch', clause: Syntax | undefined): Draft {
    const initializer = fieldOf(clause, 'initializer');
    const test = clause?.type === 'condition_clause' && !clause.hasError ? fieldOf(clause, 'value') : clause;
    this.statements.read(initializer);
    const keyword = this.at.spanBetween((clause?.first ?? 0) - 1, (clause?.first ?? 0) - 1);
    const span = this.at.spanBetween(initializer ? initializer.last + 1 : (clause?.first ?? 0) - 1, clause?.last ?? 0);
    const draft = this.at.nodes.add(kind, span, this.tested(test));
    if (initializer) draft.aliases.push(keyword);
    return draft;
  }

  /** Continues on the true edge, and returns the false one. */
  branch(from: Draft): LooseEnd[] {
    const truth = from.value ? constantTruth(from.value) : true;
    from.isInert = truth !== undefined && (from.value?.kind ?? 'literal') === 'literal';
    this.at.graph.ends = truth === false ? [] : [{ from, when: true }];
    return truth === true ? [] : [{ from, when: false }];
  }
}
