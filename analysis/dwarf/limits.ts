// Each of these has a row in docs/limits.md.

/** Entries within entries. */
export const MAX_NESTING = 1000;
/** Links from an entry to its origin, from a type to the type that it is made of, or between expressions. */
export const MAX_CHAIN = 64;
export const MAX_EXPRESSION_STEPS = 10_000;
/** The bytes of a value that is put together outside the program's memory. */
export const MAX_VALUE_BYTES = 1 << 20;
