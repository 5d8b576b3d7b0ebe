// Checks a configuration against attributes.ts.
import { UserError } from '../errors';
import { ATTRIBUTES, REFUSED_ATTRIBUTES, schemaFor, type JsonType, type RequestKind, type Schema } from './attributes';

export type Attributes = Readonly<Record<string, unknown>>;

/** The editor acts on these itself. */
const EDITOR_ATTRIBUTES = new Set(
  `type request name noDebug preLaunchTask postDebugTask preRestartTask postRestartTask presentation debugServer
  internalConsoleOptions serverReadyAction suppressMultipleSessionWarning linux osx windows`.split(/\s+/),
);

const TYPE_NAMES: Readonly<Record<JsonType, string>> = {
  string: 'a string',
  boolean: 'true or false',
  integer: 'a whole number',
  array: 'an array',
  object: 'an object',
  null: 'null',
};

const MAX_SUBSTITUTED_LENGTH = 1 << 20;

/** Returns the attributes that this request honours, and a notice about the rest. */
export function validate(request: RequestKind, given: Attributes): { attributes: Attributes; notice?: string } {
  refuseUnsupported(given);
  const known = new Map(Object.entries(schemaFor(request).properties ?? {}));
  const attributes: Record<string, unknown> = {};
  const ignored: string[] = [];
  for (const [name, value] of Object.entries(given)) {
    const schema = known.get(name);
    if (value === null || value === undefined || EDITOR_ATTRIBUTES.has(name) || name.startsWith('__')) continue;
    if (schema) {
      check(name, value, schema);
      // Templates leave attributes empty.
      if (value !== '') attributes[name] = value;
    } else if (name !== 'targetArchitecture') {
      ignored.push(describeIgnored(name, request, [...known.keys()]));
    }
  }
  const variables = new Map(Object.entries((attributes.variables ?? {}) as Record<string, string>));
  return {
    attributes: substitute(attributes, variables, []) as Attributes,
    notice: ignored.length > 0 ? `Candor ignores these attributes: ${ignored.join(', ')}.` : undefined,
  };
}

function refuseUnsupported(given: Attributes): void {
  for (const [name, remedy] of Object.entries(REFUSED_ATTRIBUTES)) {
    const value = given[name];
    const isSet = Array.isArray(value) ? value.length > 0 : Boolean(value);
    if (isSet) throw new UserError(`Candor does not support "${name}". ${remedy}`);
  }
  if (given.MIMode === 'lldb') throw new UserError('Candor drives gdb only. Remove "MIMode": "lldb".');
  const architecture = given.targetArchitecture;
  if (typeof architecture === 'string' && !/^(x64|amd64|x86[_-]64|)$/i.test(architecture)) {
    throw new UserError(`"targetArchitecture" is "${architecture}", but Candor debugs x86-64 programs only.`);
  }
}

function typeOf(value: unknown): string {
  if (value === null) return 'null';
  if (Array.isArray(value)) return 'array';
  return Number.isInteger(value) ? 'integer' : typeof value;
}

function check(path: string, value: unknown, schema: Schema): void {
  const types = [schema.type ?? []].flat();
  if (!types.some((type) => type === typeOf(value))) {
    throw new UserError(`"${path}" must be ${types.map((type) => TYPE_NAMES[type]).join(' or ')}.`);
  }
  if (typeof value === 'string') {
    if (value.includes('\0')) throw new UserError(`"${path}" holds a NUL character. Remove it.`);
    if (schema.enum && value !== '' && !schema.enum.includes(value)) {
      throw new UserError(`"${path}" must be ${schema.enum.map((choice) => `"${choice}"`).join(' or ')}.`);
    }
  } else if (Array.isArray(value)) {
    value.forEach((item, index) => schema.items && check(`${path}[${index}]`, item, schema.items));
  } else if (typeof value === 'object' && value !== null) {
    const missing = schema.required?.find((name) => !(name in value));
    if (missing) throw new UserError(`"${path}" needs "${missing}".`);
    const properties = new Map(Object.entries(schema.properties ?? {}));
    for (const [name, item] of Object.entries(value)) {
      const itemSchema = properties.get(name) ?? schema.additionalProperties;
      if (itemSchema) check(`${path}.${name}`, item, itemSchema);
    }
  }
}

function describeIgnored(name: string, request: RequestKind, known: readonly string[]): string {
  if (Object.hasOwn(ATTRIBUTES, name)) return `"${name}" (not used by ${request})`;
  const allowed = name.length < 6 ? 1 : 2;
  const near = known.find((candidate) => editDistance(name.toLowerCase(), candidate.toLowerCase()) <= allowed);
  return near ? `"${name}" (did you mean "${near}"?)` : `"${name}"`;
}

function editDistance(left: string, right: string): number {
  if (Math.abs(left.length - right.length) > 2) return Infinity;
  let row = Array.from({ length: right.length + 1 }, (_, index) => index);
  for (const [index, letter] of [...left].entries()) {
    const next = [index + 1];
    for (let column = 0; column < right.length; column++) {
      const replace = (row[column] ?? 0) + (letter === right[column] ? 0 : 1);
      next.push(Math.min(replace, (row[column + 1] ?? 0) + 1, (next[column] ?? 0) + 1));
    }
    row = next;
  }
  return row[right.length] ?? 0;
}

function substitute(value: unknown, variables: ReadonlyMap<string, string>, inProgress: readonly string[]): unknown {
  if (variables.size === 0) return value;
  if (Array.isArray(value)) return value.map((item) => substitute(item, variables, inProgress));
  if (typeof value === 'object' && value !== null) {
    return Object.fromEntries(substitute(Object.entries(value), variables, inProgress) as [string, unknown][]);
  }
  if (typeof value !== 'string') return value;
  const result = value.replace(/\$\{([^{}]+)\}/g, (whole, name: string) => {
    if (!variables.has(name)) return whole;
    if (inProgress.includes(name)) throw new UserError(`"variables.${name}" is defined in terms of itself.`);
    return substitute(variables.get(name), variables, [...inProgress, name]) as string;
  });
  if (result.length > MAX_SUBSTITUTED_LENGTH) throw new UserError('"variables" expand to over 1 MiB. Shorten them.');
  return result;
}
