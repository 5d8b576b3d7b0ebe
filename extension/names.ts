// Names that package.json also has.

export const DEBUG_TYPE = 'candor';
export const LANGUAGES = ['c', 'cpp'];
