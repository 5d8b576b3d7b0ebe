import { join } from 'node:path';

export interface Program {
  name: string;
  /** Calls the code under test. */
  driver: string;
  /** The files whose lines are sampled. */
  files: string[];
  level: string;
}

const own = (name: string) => join(__dirname, 'programs', name);
const installed = (folder: string, ...names: string[]) => names.map((name) => `/usr/include/${folder}/${name}.h`);

/** The headers come from Debian's libstb-dev and libfmt-dev. */
export const CORPUS: Program[] = [
  { name: 'image', driver: own('image.c'), files: installed('stb', 'stb_image', 'stb_image_write'), level: '-O2' },
  { name: 'sprintf', driver: own('sprintf.c'), files: installed('stb', 'stb_sprintf'), level: '-O2' },
  {
    name: 'numeric',
    driver: own('numeric.c'),
    files: installed('stb', 'stb_perlin', 'stb_image_resize', 'stb_dxt'),
    level: '-O2',
  },
  { name: 'format', driver: own('format.cpp'), files: installed('fmt', 'format', 'format-inl', 'core'), level: '-O2' },
  { name: 'loops', driver: own('loops.c'), files: [own('loops.c')], level: '-O3' },
];

/** Not scored, but some of their lines have shown faults. The second needs rapidjson-dev. */
export const EXTRAS: Program[] = [
  { name: 'editing', driver: own('editing.c'), files: installed('stb', 'stb_textedit'), level: '-O2' },
  { name: 'parsing', driver: own('parsing.cpp'), files: installed('rapidjson', 'reader'), level: '-O3' },
  { name: 'digest', driver: own('digest.c'), files: installed('stb', 'stb'), level: '-O2' },
  { name: 'special', driver: own('special.cpp'), files: ['/usr/include/c++/12/tr1/bessel_function.tcc'], level: '-O2' },
];
