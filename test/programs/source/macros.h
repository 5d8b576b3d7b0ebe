/* Holds only macros, so the debug information does not list it. */
#ifndef MACROS_H
#define MACROS_H
#define SWAP(a, b) do { int kept = a; a = b; b = kept; } while (0)
#define CHECK(test) if (!(test)) return -1
#define EACH(i, n) for (i = 0; i < n; i++)
#define JOIN(a, b) a##b
#define SUM(first, ...) sum(first, ##__VA_ARGS__)
#define SIDE 4
#ifndef SCALE
#define SCALE 3
#endif
#ifdef TRACING
#define TRACE(counter) counter++
#define LEAVE_IF(test) if (test) return 0
#else
#define TRACE(counter)
#define LEAVE_IF(test)
#endif
#endif
