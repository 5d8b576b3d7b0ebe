// Names that package.json also has.

export const DEBUG_TYPE = 'candor';
export const LANGUAGES = ['c', 'cpp'];
export const MARKS_SETTING = 'candor.sourceMarks';
export const CALL_TREE_VIEW = 'candor.callTree';
export const HAS_CALL_TREE = 'candor.hasCallTree';
