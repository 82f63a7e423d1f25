/**
 * An order of elimination for elements whose groups each join two of them: neighbours are merged in pairs, those with
 * the smallest fronts first, as in the minimum degree ordering. The tree of cuts would do on an even partition, but where
 * patches are graded into a corner it carries every seam along the first cuts through every level.
 */
import type { Element, ElementTree, Group } from "./frontal.ts";

interface Cluster {
  readonly tree: ElementTree;
  /** The unknowns that it shares with other clusters. */
  readonly outer: number;
  /** What it has been merged into. */
  into?: Cluster;
}

interface Link {
  a: Cluster;
  b: Cluster;
  shared: number;
}

/** In each pass, fronts up to this many times the smallest are formed, so that many can be factored at once. */
const SLACK = 1.25;
/** And at least this part of all are tried, or a line of patches would be eaten from its ends, one by one. */
const AT_LEAST = 0.2;

const frontOf = ({ a, b, shared }: Link): number => a.outer + b.outer - shared;

/** The links between what the clusters have become, one for each pair. */
function joined(links: readonly Link[]): Link[] {
  const found = new Map<Cluster, Link[]>(), kept: Link[] = [];
  for (const link of links) {
    const a = link.a = link.a.into ?? link.a, b = link.b = link.b.into ?? link.b;
    if (a === b) continue;
    const same = found.get(a)?.find((other) => other.b === b) ?? found.get(b)?.find((other) => other.b === a);
    if (same) same.shared += link.shared;
    else {
      kept.push(link);
      (found.get(a) ?? found.set(a, []).get(a)!).push(link);
    }
  }
  return kept;
}

export function agglomerate(elements: readonly Element[]): ElementTree {
  const owners = new Map<Group, Cluster>(), clusters: Cluster[] = [];
  let links: Link[] = [];
  for (const tree of elements) {
    clusters.push({ tree, outer: tree.groups.reduce((sum, { size }) => sum + size, 0) });
    for (const group of tree.groups) {
      if (owners.has(group)) links.push({ a: owners.get(group)!, b: clusters.at(-1)!, shared: group.size });
      else owners.set(group, clusters.at(-1)!);
    }
  }
  for (let limit = 0; (links = joined(links)).length > 0;) {
    const fronts = Float64Array.from(links, frontOf).sort();
    limit = Math.max(limit, SLACK * fronts[0], fronts[Math.floor(AT_LEAST * fronts.length)]);
    const small = links.filter((link) => frontOf(link) <= limit);
    for (const { a, b, shared } of small.sort((p, q) => frontOf(p) - p.shared - frontOf(q) + q.shared)) {
      if (a.into || b.into) continue;
      clusters.push(a.into = b.into = { tree: [a.tree, b.tree], outer: a.outer + b.outer - 2 * shared });
    }
  }
  const roots = clusters.filter(({ into }) => !into).map(({ tree }) => tree);
  return roots.length > 1 ? roots : roots[0];
}
