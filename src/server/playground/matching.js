// Orders names by how well they match what was typed, for completion and for the search.

const NO_MATCH = Infinity;

/**
 * The lower, the better. `Event` is as good as the whole of `schema_Event`, whose prefix nobody types.
 * @type {(name: string, text: string) => number}
 */
export function rankOf(name, text) {
  const [lowerName, lowerText] = [name.toLowerCase(), text.toLowerCase()];
  if (!lowerName.includes(lowerText)) return NO_MATCH;
  const local = name.slice(name.indexOf("_") + 1);
  return [
    name === text,
    local === text,
    lowerName === lowerText,
    local.toLowerCase() === lowerText,
    lowerName.startsWith(lowerText),
    local.toLowerCase().startsWith(lowerText),
    true,
  ].indexOf(true);
}

/**
 * The items whose name holds the text, the best first. Of two that match alike, the shorter is the nearer.
 * @template {{ name: string }} T
 * @param {T[]} items
 * @param {string} text
 * @returns {T[]}
 */
export function matching(items, text) {
  if (!text) return items;
  return items
    .map((item) => ({ item, rank: rankOf(item.name, text) }))
    .filter(({ rank }) => rank !== NO_MATCH)
    .sort((a, b) => a.rank - b.rank || a.item.name.length - b.item.name.length)
    .map(({ item }) => item);
}
