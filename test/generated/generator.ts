// Random C programs. Their form rules out uninitialized reads, dangling pointers, endless loops and dependence on the
// order of evaluation. Arithmetic may overflow; prepare.ts discards the programs in which it does.
import { ARRAY_LENGTH, Expressions, NUMBER_TYPES, STRUCT, type Field, type Variable } from './expressions';
import type { Random } from './random';
import { BodyWriter, declarator, type Line, type Signature } from './statements';

const NOINLINE = '__attribute__((noinline))';
const ALWAYS_INLINE = 'static inline __attribute__((always_inline))';

// A compiler can see which registers mix() keeps, and must assume that print() keeps none.
const SINKS = `
${NOINLINE} void mix(long value) {
  checksum = checksum * 31 + value;
}

${NOINLINE} void print(long value) {
  printf("%ld\\n", value);
  checksum += value;
}`;

const plainLines = (text: string): Line[] => text.split('\n').map((line) => ({ text: line }));

function randomFields(random: Random): Field[] {
  return ['a', 'b', 'c'].slice(0, random.between(2, 3)).map((name) => {
    if (random.chance(20)) return { name, type: random.pick(['int', 'unsigned']), bits: random.between(3, 12) };
    return { name, type: random.pick(NUMBER_TYPES) };
  });
}

function randomSignature(random: Random, name: string): Signature {
  const isRecursive = random.chance(20);
  const parameters = Array.from({ length: random.pick([1, 2, 2, 3, 3, 4, 7]) }, (_, index): Variable => {
    const name = `x${index + 1}`;
    if (random.chance(20)) return { name, type: random.pick(['int', 'int', STRUCT]), shape: 'pointer' };
    return { name, type: random.chance(8) ? STRUCT : random.pick(NUMBER_TYPES), shape: 'plain' };
  });
  if (isRecursive) parameters.unshift({ name: 'depth', type: 'int', shape: 'plain', isFixed: true });
  const returns = random.chance(60) ? 'int' : random.pick(['void', 'void', STRUCT, random.pick(NUMBER_TYPES)]);
  return { name, returns, parameters, isRecursive };
}

export function generate(random: Random): Line[] {
  const fields = randomFields(random);
  const globals: Variable[] = [
    { name: 'g_item', type: STRUCT, shape: 'plain' },
    { name: 'g_table', type: random.pick(NUMBER_TYPES), shape: 'array' },
    { name: 'g_count', type: 'int', shape: 'plain' },
    { name: 'g_level', type: random.pick(NUMBER_TYPES), shape: 'plain' },
  ];
  const numbers = (count: number) => `{${Array.from({ length: count }, () => random.between(1, 30)).join(', ')}}`;
  const initializer = ({ type, shape }: Variable) =>
    shape === 'array' ? numbers(ARRAY_LENGTH) : type === STRUCT ? numbers(fields.length) : random.between(1, 30);
  const members = fields.map(({ name, type, bits }) => `${type} ${name}${bits ? ` : ${bits}` : ''};`);
  const lines = [
    'int printf(const char *format, ...);',
    `${STRUCT} { ${members.join(' ')} };`,
    `volatile int input = ${random.between(1, 50)};`,
    'unsigned long checksum;',
    ...globals.map((global) => `${random.pick(['static ', ''])}${declarator(global)} = ${initializer(global)};`),
    SINKS,
  ].flatMap(plainLines);

  const scope = new Expressions(random, fields, globals);
  const functions: Signature[] = [];
  const uncalled = new Set<Signature>();
  for (let count = random.between(2, 4); functions.length < count;) {
    const signature = randomSignature(random, `f${functions.length + 1}`);
    const { name, returns, parameters, isRecursive } = signature;
    const linkage = random.pick([
      NOINLINE,
      NOINLINE,
      `static ${NOINLINE}`,
      'static',
      isRecursive ? 'extern' : ALWAYS_INLINE,
    ]);
    const writer = new BodyWriter(random, signature, [...functions], uncalled);
    writer.writeFunction(scope.with(...parameters));
    const header = `\n${linkage} ${returns} ${name}(${parameters.map(declarator).join(', ')}) {`;
    lines.push(...plainLines(header), ...writer.lines, { text: '}' });
    functions.push(signature);
    uncalled.add(signature);
  }

  const main = new BodyWriter(
    random,
    { name: 'main', returns: 'int', parameters: [], isRecursive: false },
    functions,
    uncalled,
  );
  main.writeMain(scope);
  return [...lines, ...plainLines('\nint main(int argc, char **argv) {'), ...main.lines, { text: '}' }];
}
