// The library functions whose calls show what a program does.

/** Compilers neither add nor drop calls of these. */
const EFFECTS =
  /^(p?write|p?read|open(at)?|creat|close|fopen|fclose|fflush|fread|fgets|getline|unlink|remove|rename|mkdir|rmdir|system|popen|v?fork|exec[lv]p?e?|kill|raise|abort|exit|_exit|_Exit|quick_exit|perror|syslog|v?(err|warn)x?|send(to|msg)?|recv(from|msg)?|connect|accept|ioctl|pthread_create|s?rand(om)?|_?(sig)?longjmp|assert_fail|cxa_(re)?throw|stack_chk_fail)$/;
/** Compilers turn these into each other, and drop one that prints nothing. */
const PRINTERS =
  /^(v?[fd]?printf|f?puts|f?putc|putchar|fwrite|_ZSt16__ostream_insert\w+|_ZStls\w+basic_ostream\w+|_ZNSolsE[^P]\w*|_ZNSo9_M_insert\w+)(_unlocked)?$/;

export const PRINTING = 'printing';

/** What a library function does, under one name for all its variants. Undefined for one that may be optimized away. */
export function effectOf(symbol: string): string | undefined {
  const name = symbol.startsWith('_Z') ? symbol : symbol.replace(/^__|(64)?(_chk|_2)?$/g, '');
  if (PRINTERS.test(name)) return PRINTING;
  return EFFECTS.test(name) ? name.replace(/.*longjmp/, 'longjmp') : undefined;
}
