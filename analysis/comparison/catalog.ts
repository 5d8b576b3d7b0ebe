// What two builds have in common: the source's statements, the values that each gives, and the objects pointed to.
import type { Instance } from '../dwarf/model';
import { memo } from '../memo';
import type { FlowNode } from '../source/model';
import { identityOf } from '../tracing/own-code';
import type { Scalar } from './values/scalars';

export interface Statement {
  readonly id: number;
  /** The function's identity. Each instance of a template has its own statements. */
  readonly owner: string;
  readonly functionName: string;
  readonly parameters: readonly string[];
  readonly file: string;
  readonly node: FlowNode;
}

/** One value that every execution of a statement gives. */
export interface Channel {
  readonly id: number;
  readonly statement: Statement;
  readonly kind: 'variable' | 'store' | 'branch' | 'result' | 'argument';
  readonly name: string;
  readonly scalar: Scalar;
}

export class Catalog {
  readonly statements: Statement[] = [];
  readonly channels: Channel[] = [];
  /** By id. Id 0 is no object: the pointer is null, or a small number. */
  readonly objects: string[] = [''];
  readonly #statements = new Map<string, Statement>();
  readonly #channels = new Map<string, Channel>();
  readonly #objects = new Map<string, number>();

  statementOf(instance: Instance, node: FlowNode): Statement {
    const [owner, { line, column }] = [identityOf(instance), node.range.start];
    return memo(this.#statements, `${owner} ${line}:${column} ${node.kind}`, () => {
      const file = (instance.declaration?.file ?? instance.owner.unit).path;
      const parameters = instance.parameters.filter(({ isArtificial }) => !isArtificial).map(({ name }) => name);
      const statement = {
        id: this.statements.length,
        owner,
        functionName: instance.qualifiedName,
        parameters,
        file,
        node,
      };
      this.statements.push(statement);
      return statement;
    });
  }

  channelOf(statement: Statement, kind: Channel['kind'], name: string, scalar: Scalar): Channel {
    return memo(this.#channels, `${statement.id} ${kind} ${name} ${scalar.kind}${scalar.size}`, () => {
      const channel = { id: this.channels.length, statement, kind, name, scalar };
      this.channels.push(channel);
      return channel;
    });
  }

  /** `distinction` keeps namesakes apart. */
  objectNamed(name: string, distinction: string | number): number {
    return memo(this.#objects, `${name} ${distinction}`, () => this.objects.push(name) - 1);
  }
}
