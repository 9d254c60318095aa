// The plan as objects, and its numbers and names as text. No name is ever read as markup.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const PRECISE = new Intl.NumberFormat("en", { maximumSignificantDigits: 6 });
function figure(value) {
  if (typeof value !== "number") return value ?? "";
  return (Math.abs(value) >= 1e5 ? WHOLE : PRECISE).format(value);
}
const percent = (share) => `${(100 * share).toFixed(1)}%`;
// A name that is written from right to left must not turn the arrow beside it.
const isolated = (name) => (/[\u0590-\u08ff]/.test(name) ? `\u2068${name}\u2069` : name);
const folded = (text) => text.normalize("NFD").replace(/[\u0300-\u036f]/g, "").toLowerCase();
function matcher(query) {
  const words = folded(query).split(/\s+/);
  return (text) => words.every((word) => folded(text).includes(word));
}
const descending = (items, size) => [...items].sort((a, b) => size(b) - size(a));

function records(table) {
  const record = (row) => Object.fromEntries(table.columns.map((name, at) => [name, row[at]]));
  return table ? table.rows.map(record) : [];
}

const nodes = data.nodes.name.map((name, at) => {
  const [x, y] = data.nodes.place[at];
  const isPlaced = data.nodes.isPlaced[at] || !data.nodes.isPlaced.includes(true);
  return { kind: "node", label: isolated(name), x, y, isPlaced, links: [], traffic: 0, site: null };
});

// The links and the sites, by their numbers in the plan.
const assets = new Map();

const links = records(data.tables.loads).map((row, at) => {
  const [tail, head] = [nodes[data.links.tail[at]], nodes[data.links.head[at]]];
  const direction = data.links.direction[at];
  const label = `${tail.label} ${direction === "one-way" ? "→" : "↔"} ${head.label}`;
  const link = { ...row, kind: "link", tail, head, direction, label, lane: data.links.lane[at] };
  for (const end of new Set([tail, head])) {
    end.links.push(link);
    end.traffic += link.load;
  }
  assets.set(data.tables.loads.assets[at], link);
  return link;
});

const siteNodes = new Map(data.nodes.asset.map((asset, node) => [asset, nodes[node]]));
const sites = records(data.tables.sites).map((row, at) => {
  const node = siteNodes.get(data.tables.sites.assets[at]);
  node.site = { ...row, kind: "site", node, label: node.label, deliveries: [] };
  assets.set(data.tables.sites.assets[at], node.site);
  return node.site;
});
for (const asset of assets.values()) asset.normalLoad = asset.load;

const commodities = data.commodities.name.map((name, at) => {
  const ends = (key) => [...new Set(data.commodities[key][at])].map((node) => nodes[node]);
  const [sources, sinks] = [ends("sources"), ends("sinks")];
  const side = (all, noun) => (all.length > 1 ? `${all.length} ${noun}` : all[0].label);
  const label = `${side(sources, "sources")} → ${side(sinks, "sinks")}`;
  const [demand, size, scenario] = ["demand", "size", "scenario"].map((key) => data.commodities[key][at]);
  return { kind: "commodity", name, label, sources, sinks, demand, size, scenario, routes: [], unserved: [], times: [] };
});

const flowsOf = (entries) => entries.map(([k, link, amount]) => ({ commodity: commodities[k], link: assets.get(link), amount }));
const normalFlows = flowsOf(data.flows);
const failures = data.failures.map((failure) => ({
  name: failure.name,
  links: failure.links.map((link) => assets.get(link)).filter((link) => link && link.state !== "not built"),
  // By commodity, the names of the sinks whose routes change.
  moved: failure.moved.reduce((all, [k, node]) => all.set(commodities[k], (all.get(commodities[k]) ?? new Set()).add(data.nodes.name[node])), new Map()),
  shift: failure.shift,
  loads: failure.loads, // In place of the shift, where that would make the page too large.
  lost: failure.lost.map(([k, node, amount]) => ({ commodity: commodities[k], node: nodes[node], amount })),
  routes: [],
}));

// The link, site or commodity that a table's row is about, if any.
const subjectOf = (table, at) => assets.get(table.assets[at]) ?? commodities[table.commodities[at]];

function attach(table, take) {
  records(table).forEach((row, at) => subjectOf(table, at) && take(subjectOf(table, at), row, at));
}
attach(data.tables.routes, (commodity, row) => commodity.routes.push(row));
attach(data.tables.unserved, (commodity, row) => commodity.unserved.push(row));
attach(data.tables.transit_times, (commodity, row) => commodity.times.push(row));
attach(data.tables.changes, (asset, row) => (asset.change = row));
attach(data.tables.full_links, (link, row) => (link.saving = row.saving));
attach(data.tables.customers, (site, row, at) => site.deliveries.push({ ...row, scenario: data.tables.customers.scenarios[at] }));
attach(data.tables.reroutes, (commodity, row, at) => failures[data.tables.reroutes.failures[at]].routes.push({ ...row, commodity }));

const isAbsent = (asset) => asset.state === "not built" || asset.state === "closed";

function loadText(asset) {
  if (isAbsent(asset)) return asset.state;
  if (asset.isFailed) return "failed";
  if (asset.capacity === "unlimited") return figure(asset.load);
  return `${figure(asset.load)} of ${figure(asset.capacity)}`;
}
