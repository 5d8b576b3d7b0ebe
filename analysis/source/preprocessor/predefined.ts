import type { Unit } from '../../dwarf/model';
import type { BuildFlags } from './build-flags';
import { certainly, Macro, UNDEFINED, UNSEEN, type Meaning } from './macros';

const TARGET = `__x86_64__=1;__x86_64=1;__amd64__=1;__amd64=1;__linux__=1;__linux=1;__gnu_linux__=1;__unix__=1;__unix=1;
  __ELF__=1;__LP64__=1;_LP64=1;__STDC__=1;__STDC_HOSTED__=1;__SSE__=1;__SSE2__=1;__MMX__=1;__CHAR_BIT__=8;
  __ORDER_LITTLE_ENDIAN__=1234;__ORDER_BIG_ENDIAN__=4321;__ORDER_PDP_ENDIAN__=3412;__BYTE_ORDER__=1234;
  __SCHAR_MAX__=0x7f;__SHRT_MAX__=0x7fff;__INT_MAX__=0x7fffffff;__LONG_MAX__=0x7fffffffffffffffL;
  __LONG_LONG_MAX__=0x7fffffffffffffffLL;__SIZE_MAX__=0xffffffffffffffffUL;__PTRDIFF_MAX__=0x7fffffffffffffffL;
  __WCHAR_MAX__=0x7fffffff;__SIZEOF_SHORT__=2;__SIZEOF_INT__=4;__SIZEOF_LONG__=8;__SIZEOF_LONG_LONG__=8;
  __SIZEOF_POINTER__=8;__SIZEOF_SIZE_T__=8;__SIZEOF_FLOAT__=4;__SIZEOF_DOUBLE__=8;__SIZEOF_INT128__=16;
  __SIZE_TYPE__=unsigned long;__PTRDIFF_TYPE__=long;__WCHAR_TYPE__=int;__WINT_TYPE__=unsigned;__INTPTR_TYPE__=long;
  __UINTPTR_TYPE__=unsigned long;__INTMAX_TYPE__=long;__UINTMAX_TYPE__=unsigned long;__FLT_RADIX__=2;
  __FLT_MANT_DIG__=24;__DBL_MANT_DIG__=53;__LDBL_MANT_DIG__=64;__FLT_DIG__=6;__DBL_DIG__=15;__FLT_EVAL_METHOD__=0;
  __FLT_MAX__=0x1.fffffep127F;__FLT_MIN__=0x1p-126F;__FLT_EPSILON__=0x1p-23F;__DBL_MAX__=0x1.fffffffffffffp1023;
  __DBL_MIN__=0x1p-1022;__DBL_EPSILON__=0x1p-52;__USER_LABEL_PREFIX__=;__ATOMIC_RELAXED=0;__ATOMIC_CONSUME=1;
  __ATOMIC_ACQUIRE=2;__ATOMIC_RELEASE=3;__ATOMIC_ACQ_REL=4;__ATOMIC_SEQ_CST=5`;

/** What C++17 has. Flags and other dialects change them, so they are only likely. */
const USUAL_CPP = `__EXCEPTIONS=1;__GXX_RTTI=1;__cpp_exceptions=199711;__cpp_rtti=199711;__cpp_constexpr=201603;
  __cpp_if_constexpr=201606;__cpp_inline_variables=201606;__cpp_deduction_guides=201703;__cpp_aligned_new=201606;
  __cpp_noexcept_function_type=201510;__cpp_variable_templates=201304;__cpp_fold_expressions=201603;
  __cpp_rvalue_references=200610;__cpp_variadic_templates=200704;__cpp_alias_templates=200704;__cpp_lambdas=200907;
  __cpp_ref_qualifiers=200710;__cpp_generic_lambdas=201304;__cpp_static_assert=201411;__cpp_decltype=200707;
  __cpp_user_defined_literals=200809;__cpp_unicode_characters=200704;__GXX_EXPERIMENTAL_CXX0X__=1`;

/** Reserved names that no compiler for this target defines and no user sets. */
const FOREIGN =
  /^_*(WIN(32|64|DOWS|NT)\w*|MSC_\w+|MSVC\w*|M_[A-Z\d_]+|APPLE\w*|MACH|CYGWIN\w*|MINGW\w*|\w+BSD\w*|ANDROID|EMSCRIPTEN|wasm\w*|i[3-6]86|ILP32|arm\w*|ARM\w*|aarch64|thumb|powerpc\w*|ppc\w*|PPC\w*|mips\w*|s390\w*|sparc\w*|riscv\w*|ia64|alpha|hppa|sun|AIX|hpux|BORLANDC|WATCOMC|SYMBIAN32|INTEL_COMPILER|ICC|ICL|NVCC|NVCOMPILER\w*|CUDA\w*|PGI|TINYC|IBM\w+|SUNPRO\w+|OBJC|ASSEMBLER|cplusplus|clang\w*|GNUG|BIG_ENDIAN|LIBC)_*$/;
/** Reserved names that depend on flags, or that the tables above leave out. */
const OPEN =
  /^__(cpp_|STDC_|S?SSE|AVX|BMI|FMA|F16C|POPCNT|LZCNT|AES|PCLMUL|SHA|SANITIZE|FAST_MATH|FINITE_MATH|OPTIMIZE|NO_INLINE|STRICT_ANSI|CHAR_UNSIGNED|PI[CE]|pi[ce]|GCC_|GXX_|SIZEOF_|has_)|^__[A-Z\d_]+_(MAX|MIN|TYPE|WIDTH|DIG|EXP)__$|^_[A-Z_]+_(SOURCE|BITS)$|^_(GLIBCXX_(ASSERTIONS|DEBUG|USE_CXX11_ABI)|DEBUG|OPENMP|REENTRANT)$/;
const YEARS: Readonly<Record<string, string>> = {
  c99: '199901L',
  c11: '201112L',
  c17: '201710L',
  'c++98': '199711L',
  'c++11': '201103L',
  'c++14': '201402L',
  'c++17': '201703L',
  'c++20': '202002L',
};

export function compilerVersion(unit: Unit): readonly string[] {
  return /(\d+)\.(\d+)\.(\d+)/.exec(unit.producer)?.slice(1) ?? ['12', '0', '0'];
}

/** The macros that are defined before the first line: the compiler's own, then the command line's. */
export function predefinedMacros(unit: Unit, flags: BuildFlags): Map<string, Meaning> {
  const macros = new Map<string, Meaning>();
  const define = (list: string, isCertain = true): void => {
    for (const [name = '', value] of list.split(';').map((entry) => entry.trim().split('='))) {
      const meaning = certainly(new Macro(` ${value}`));
      macros.set(name, { ...meaning, isDefinednessKnown: isCertain, isTrusted: isCertain });
    }
  };
  const [major, minor, patch] = compilerVersion(unit);
  const isCpp = unit.language === 'c++';
  define(TARGET);
  if (unit.compiler === 'clang') {
    define(`__clang__=1;__llvm__=1;__clang_major__=${major};__clang_minor__=${minor};__clang_patchlevel__=${patch}`);
    define('__GNUC__=4;__GNUC_MINOR__=2;__GNUC_PATCHLEVEL__=1');
  } else {
    define(`__GNUC__=${major};__GNUC_MINOR__=${minor};__GNUC_PATCHLEVEL__=${patch}`);
  }
  const level = flags.words.findLast((word) => /^-O/.test(word));
  if (level !== '-O0') define('__OPTIMIZE__=1', level !== undefined);
  if (isCpp) define(`_GNU_SOURCE=1;__GXX_WEAK__=1;__GNUG__=${unit.compiler === 'clang' ? 4 : major}`);
  if (isCpp) define(USUAL_CPP, false);
  // gcc records its -f options.
  if (isCpp && (unit.compiler === 'gcc' || flags.isComplete)) {
    define('__EXCEPTIONS=1;__cpp_exceptions=199711');
    if (flags.words.includes('-fno-exceptions'))
      macros.set('__EXCEPTIONS', UNDEFINED).set('__cpp_exceptions', UNDEFINED);
  }

  const dialect = flags.words.findLast((word) => word.startsWith('-std='))?.slice(5) ?? unit.producer.split(' ')[1];
  const year = YEARS[dialect?.toLowerCase().replace('gnu', 'c') ?? ''];
  const standard = certainly(new Macro(` ${year ?? YEARS[isCpp ? 'c++17' : 'c17']}`));
  macros.set(isCpp ? '__cplusplus' : '__STDC_VERSION__', { ...standard, isTrusted: year !== undefined });

  flags.words.forEach((word, index) => {
    if (!/^-[DU]/.test(word)) return;
    const match = /^(\w+)(\([^)]*\))?(?:=([^]*))?$/.exec(word.slice(2) || (flags.words[index + 1] ?? ''));
    const macro = word.startsWith('-D') ? new Macro(`${match?.[2] ?? ''} ${match?.[3] ?? '1'}`) : undefined;
    if (match?.[1]) macros.set(match[1], certainly(macro));
  });
  return macros;
}

/** The meaning of a name that nothing has defined. In system headers, reserved names are the system's own. */
export function meaningOfUnseen(name: string, isAllSeen: boolean, isInSystemHeader: boolean): Meaning {
  if (!name.startsWith('_')) return isAllSeen ? UNDEFINED : UNSEEN;
  if (FOREIGN.test(name)) return UNDEFINED;
  if (OPEN.test(name)) return UNSEEN;
  return isInSystemHeader || (isAllSeen && !name.startsWith('__')) ? UNDEFINED : UNSEEN;
}
