// Names that package.json, or the links in a page, also have.

export const DEBUG_TYPE = 'candor';
export const LANGUAGES = ['c', 'cpp'];
export const MARKS_SETTING = 'candor.sourceMarks';
export const CALL_TREE_VIEW = 'candor.callTree';
export const REVEAL_COMMAND = 'candor.revealLine';
export const HAS_CALL_TREE = 'candor.hasCallTree';
