/** Computes something about an object once, and keeps it for as long as the object lives. */
export function remember<K extends object, T>(compute: (key: K) => T): (key: K) => T {
  const known = new WeakMap<K, T>();
  return (key: K): T => {
    if (!known.has(key)) known.set(key, compute(key));
    return known.get(key)!;
  };
}
