// Anchors for gcc, which says where each statement begins.
import { isWithin, nodeOf } from './attribution';
import type { Anchor, InstanceCode } from './instance-code';
import type { Markers } from './markers';

/** By block id. A marker of a function outside the instance shows that the instance has been left. */
export function markerAnchors(part: InstanceCode, markers: Markers): Anchor[][] {
  const { code, instance, source, flow } = part;
  const anchors = code.blocks.map((): Anchor[] => []);
  for (const row of markers.rows) {
    const index = code.indexAt(row.address);
    if (index === undefined) continue;
    const block = code.blockOf(index);
    const list = anchors[block.id]!;
    const owner = markers.isNear(row, instance) ? markers.ownerOf(row) : code.debug.root;
    if (!owner) continue;
    if (!isWithin(owner, instance)) {
      if (list.at(-1)?.node !== source.exit) list.push({ node: source.exit, index, view: row.view, isRepeat: false });
      continue;
    }
    if (owner !== instance) continue;
    const { declaration } = instance;
    const isEntry = row.line === declaration?.line && row.column === declaration.column;
    const node = isEntry ? source.entry : nodeOf(instance, source, row);
    if (!node || !flow.shape.isReachable(node.id)) continue;
    if (!part.hasEffects(node) && part.isSpeculated(node, block)) continue;
    list.push({ node, index, view: row.view, isRepeat: false });
  }
  return anchors;
}
