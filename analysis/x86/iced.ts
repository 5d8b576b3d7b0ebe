import type * as Iced from 'iced-x86';

let loaded: typeof Iced | undefined;

/** Compiling the decoder's Wasm takes some 60 ms, which code built at -O0 never needs. */
export function loadIced(): typeof Iced {
  return (loaded ??= require('iced-x86') as typeof Iced);
}
