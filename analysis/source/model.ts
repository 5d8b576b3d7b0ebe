// A source function as statements, control flow and assignments, after macros and `#if`.
// The model errs one way only: it may list an assignment or an edge that cannot happen, and never omits one.

export interface TextPosition {
  readonly line: number;
  /** In bytes, from 1, as compilers count. Text from a macro has the position of the macro's name. */
  readonly column: number;
}

export interface TextRange {
  readonly start: TextPosition;
  /** The last byte. */
  readonly end: TextPosition;
}

export interface SourceFunction {
  readonly name: string;
  readonly range: TextRange;
  /** The named ones and the unnamed, in order, without `this`. */
  readonly parameters: readonly SourceVariable[];
  /** Parameters and locals, but not those of a lambda or local class inside. */
  readonly variables: readonly SourceVariable[];
  /** Indexed by id. */
  readonly nodes: readonly FlowNode[];
  readonly entry: FlowNode;
  readonly exit: FlowNode;
  /** False when text that was not understood might jump, so that edges may be missing. */
  readonly isFlowKnown: boolean;
  /** The node whose own text holds the position; with column 0, the line's node if it has just one. Pass a row
   * itself, not a copy of its position: at a `for` keyword, g++'s rows mean different things. */
  nodeAt(position: TextPosition): FlowNode | undefined;
}

export interface SourceVariable {
  readonly name: string;
  /** Of its name. */
  readonly position: TextPosition;
  /** From the declaration to the end of its block. */
  readonly scope: TextRange;
  readonly isParameter: boolean;
  readonly isStatic: boolean;
  readonly isReference: boolean;
  /** Declared `const` or `constexpr` itself, so that only its initializer assigns it. */
  readonly isConst: boolean;
  /** Set if it is declared with a built-in type alone. clang leaves some variables out of the DWARF. */
  readonly writtenType: string | undefined;
  /** Nodes that take its address, bind or may bind a reference to it, or capture it by reference. */
  readonly escapes: readonly FlowNode[];
}

/**
 * A simple statement or declaration, a whole controlling expression, or one clause of a `for`. All that one
 * macro use expands to is one node, since the line table cannot tell its parts apart; it may have many edges.
 */
export interface FlowNode {
  readonly id: number;
  readonly kind: 'entry' | 'exit' | 'statement' | 'condition' | 'switch' | 'loop-step' | 'jump' | 'return';
  /** Its own text. A condition's starts at its keyword, unless a `for` has an initializer; exit's is the `}`. */
  readonly range: TextRange;
  /** Holds loops or several statements that are hidden from the flow graph. */
  readonly isCompound: boolean;
  /** Would have no code even at -O0, as `int x;`. */
  readonly isInert: boolean;
  readonly successors: readonly FlowEdge[];
  readonly predecessors: readonly FlowEdge[];
  /** What a condition or switch tests, or what is returned. */
  readonly value: Expression | undefined;
  /** Everything that the node evaluates, in order. An initializer is an `assign`. */
  readonly expressions: readonly Expression[];
  /** Direct assignments to this function's variables, in order. */
  readonly assignments: readonly Assignment[];
  /** The variables declared here, which lose the value that they had in an earlier iteration. */
  readonly declares: readonly SourceVariable[];
  readonly calls: readonly CallExpression[];
  /** Targets of assignments other than whole local variables: `*p`, `a[i]`, `s.f`, globals. */
  readonly stores: readonly Expression[];
  /** Has text that was not understood, or C++ that may call implicitly; it may write any memory. */
  readonly hasUnknownEffects: boolean;
}

export interface FlowEdge {
  readonly from: FlowNode;
  readonly to: FlowNode;
  /** Undefined when the edge is unconditional, or when what selects it is not modelled. */
  readonly when: boolean | { readonly cases: readonly Expression[] } | 'default' | undefined;
  /** Taken by a throw or a `longjmp`, from `from` or from the middle of a node that follows it. */
  readonly isExceptional?: boolean;
}

export interface Assignment {
  readonly variable: SourceVariable;
  /** False under `?:`, `&&` or `||`, inside a compound node, and for text that was not understood. */
  readonly isCertain: boolean;
  /** Only a member or element is written. */
  readonly isPartial: boolean;
}

export interface CallExpression {
  readonly kind: 'call';
  readonly callee: Expression;
  readonly arguments: readonly Expression[];
  readonly range: TextRange;
}

export type Expression =
  | CallExpression
  | { readonly kind: 'variable'; readonly variable: SourceVariable }
  /** A global, an enumerator, a member of `this`, a capture or a template parameter. */
  | { readonly kind: 'name'; readonly name: string }
  | { readonly kind: 'literal'; readonly text: string }
  | { readonly kind: 'unary'; readonly operator: string; readonly operand: Expression }
  /** Includes `&&`, `||` and the comma. */
  | { readonly kind: 'binary'; readonly operator: string; readonly left: Expression; readonly right: Expression }
  | {
      readonly kind: 'assign';
      readonly operator: string;
      readonly target: Expression;
      readonly value: Expression;
      /** It binds a reference, where any other assignment stores through it. */
      readonly isInitializer?: boolean;
    }
  | { readonly kind: 'update'; readonly operator: '++' | '--'; readonly isPrefix: boolean; readonly target: Expression }
  | { readonly kind: 'choice'; readonly test: Expression; readonly yes: Expression; readonly no: Expression }
  | { readonly kind: 'cast'; readonly typeName: string; readonly operand: Expression }
  | { readonly kind: 'sizeof'; readonly operand: Expression | string }
  | { readonly kind: 'member'; readonly object: Expression; readonly name: string; readonly isArrow: boolean }
  | { readonly kind: 'index'; readonly array: Expression; readonly index: Expression }
  /** Not modelled. `parts` are the expressions found inside it, which may or may not be evaluated. */
  | {
      readonly kind: 'opaque';
      readonly parts: readonly Expression[];
      readonly hasUnknownEffects?: boolean;
      /** A pack expansion, which stands for any number of arguments. */
      readonly isPack?: boolean;
    };
