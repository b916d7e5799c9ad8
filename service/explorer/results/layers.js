// Arranges a model's compartments in columns, so that most flows run left to right.

/** Depth-first order, in which only a flow that closes a cycle points backwards. */
function flowOrder(compartments, links) {
  const seen = new Set();
  const finished = [];
  const visit = (name) => {
    if (seen.has(name)) return;
    seen.add(name);
    for (const { target } of links.filter(({ source }) => source === name)) visit(target);
    finished.unshift(name);
  };
  compartments.forEach(visit);
  return finished;
}

/** Gives the columns of slots, each compartment's slot, and the slots that each link passes. */
export function arrange(compartments, links) {
  const order = flowOrder(compartments, links);
  const depth = new Map();
  for (const name of order) {
    const before = links.filter(({ source, target }) => target === name && depth.has(source));
    depth.set(name, Math.max(name === compartments[0] ? 0 : 1, ...before.map(({ source }) => depth.get(source) + 1)));
  }
  const columns = Array.from({ length: Math.max(...depth.values()) + 1 }, () => []);
  const addSlot = (column, name) => {
    const slot = { name, column, feeders: [] };
    columns[column].push(slot);
    return slot;
  };
  const slots = new Map(compartments.map((name) => [name, addSlot(depth.get(name), name)]));
  // A link that skips columns gets an empty slot in each, so it never crosses a box.
  const routes = links.map((link) => {
    const [left, right] = [slots.get(link.source), slots.get(link.target)].sort((a, b) => a.column - b.column);
    const stops = [left];
    for (let column = left.column + 1; column < right.column; column++) stops.push(addSlot(column));
    stops.push(right);
    stops.slice(1).forEach((stop, k) => stop.feeders.push(stops[k]));
    return { link, stops: left.name === link.source ? stops : stops.reverse() };
  });
  const pull = ({ feeders }) => feeders.reduce((sum, { row }) => sum + (row ?? 0), 0) / (feeders.length || 1);
  for (const column of columns) {
    column.sort((a, b) => pull(a) - pull(b));
    column.forEach((slot, k) => (slot.row = k - (column.length - 1) / 2));
  }
  return { columns, slots, routes };
}
