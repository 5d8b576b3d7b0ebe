// The kinds of divergence. The expected and the unexpected are those of Stinnett and Kell, "Debugging Debugging
// Information using Dynamic Call Trees" (2026).
export const KINDS = {
  'small-line-change': ['expected', 'A call or return moved by up to 3 lines'],
  'line-lost-in-merge': ['expected', 'Calls on different paths were merged, and lost their lines'],
  'library-call-added': ['expected', 'A library call was added'],
  'library-call-removed': ['expected', 'A library call was removed'],
  'library-call-replaced': ['expected', 'A library call was replaced by another'],
  'call-folded': ['expected', 'A call was removed, since its result was known or unused'],
  'calls-merged': ['expected', 'Calls without effects were merged'],
  'inlined-call-repeated': ['expected', 'An inlined call seems to be entered more often than it was made'],
  'inlined-calls-merged': ['expected', 'Inlined calls were merged'],
  'call-moved': ['expected', 'A call was moved past another, or made ahead of need'],
  'large-line-change': ['unexpected', 'A call or return moved by more than 3 lines'],
  'tail-call-missing': ['unexpected', 'A tail call is not described'],
  'inlined-call-missing': ['unexpected', 'An inlined call is not described'],
  'line-lost': ['unexpected', 'A call or return lost its line, though no paths were merged'],
  'call-missing': ['real', 'A call with effects is not made'],
  'call-added': ['real', 'A call with effects is made that the reference does not make'],
  'ending-differs': ['real', 'The program ends differently'],
} as const;

export type Kind = keyof typeof KINDS;
export type Group = (typeof KINDS)[Kind][0];
