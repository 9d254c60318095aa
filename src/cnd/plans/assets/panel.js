// Beside the map: what is selected, what a search finds, or else where to begin.
const FIRST_ENTRIES = 6;
const MORE_ENTRIES = 100;
const MOST_NAMED = 8;

function select(chosen, isFromList = false) {
  const subject = chosen?.kind === "site" ? chosen.node : chosen;
  view.selected = subject;
  byId("search").value = "";
  const describe = { link: aboutLink, commodity: aboutCommodity, node: aboutNode }[subject?.kind];
  const back = element("button", { className: "back", onclick: () => select(null) }, "‹ Overview");
  fillPanel(subject ? [back, ...describe(subject)] : shown.failure ? aboutFailure(shown.failure) : overview());
  if (subject && isFromList) bringIntoView(nodesOf(subject));
  if (subject && isFromList) byId("frame").scrollIntoView({ block: "nearest" });
  redraw();
}

function fillPanel(parts) {
  byId("panel").replaceChildren(...parts.filter(Boolean));
  byId("panel").scrollTop = 0;
}

function entry(label, detail, value, subject) {
  const text = element("span", {}, label, detail && element("small", {}, detail));
  const properties = { className: "entry", onclick: subject && (() => select(subject, true)) };
  return element(subject ? "button" : "div", properties, text, element("b", {}, value));
}
const linkEntry = (link, value = loadText(link)) => entry(link.label, `Link ${link.arc}`, value, link);
const siteEntry = (site, value = loadText(site)) =>
  entry(site.label, site.customers ? `${figure(site.customers)} customer${site.customers > 1 ? "s" : ""}` : "", value, site);
const assetEntry = (asset, value) => (asset.kind === "site" ? siteEntry : linkEntry)(asset, value);
const periodOf = (one) => (data.scenarios.length && shown.scenario === null ? `, in ${data.scenarios[one.scenario]}` : "");
function commodityEntry(one, amount = one.demand, more = "") {
  const period = one.name.includes(data.scenarios[one.scenario]) ? "" : periodOf(one);
  // A trip is known by its ends, and a product by its name.
  const [label, detail] = one.sources.length + one.sinks.length > 2 ? [`Commodity ${one.name}`, one.label] : [one.label, `Commodity ${one.name}`];
  return entry(label, detail + period + more, figure(amount), one);
}
const timeText = (route) => route.time !== undefined && `takes ${figure(route.time)}`;
const sentence = (...parts) => parts.filter(Boolean).join(", ").replace(/^./, (first) => first.toUpperCase());

// A heading and its first entries, with a button for more.
function listing(heading, items, entryOf) {
  if (!items.length) return null;
  let count = 0;
  const more = element("button", { className: "more", onclick: () => extend(MORE_ENTRIES) });
  const whole = element("div", {}, element("h4", {}, heading), more);
  const extend = (by) => {
    more.before(...items.slice(count, (count += by)).map((item) => entryOf(item)));
    more.textContent = `Show more (${figure(items.length - count)})`;
    more.hidden = count >= items.length;
  };
  extend(FIRST_ENTRIES);
  return whole;
}

function facts(pairs) {
  const given = pairs.filter(([, value]) => value || value === 0);
  const cells = given.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, figure(value))]);
  return element("dl", {}, ...cells);
}

function overview() {
  const full = links.filter((link) => link.isFull);
  const paying = descending([...links, ...sites].filter((one) => one.isFull && one.saving), (one) => one.saving);
  const shortage = (one) => one.unserved.reduce((sum, row) => sum + row.unserved, 0);
  const present = commodities.filter(isInPeriod);
  const short = descending(present.filter(shortage), shortage);
  const loss = (failure) => failure.lost.reduce((sum, one) => sum + (isInPeriod(one.commodity) ? one.amount : 0), 0);
  const failureEntry = (failure) =>
    Object.assign(entry(failure.name, "", figure(loss(failure)), failure), { onclick: () => showState(shown.scenario, failures.indexOf(failure)) });
  const changeEntry = ([at, row]) => {
    const asset = subjectOf(data.tables.changes, at);
    return asset ? assetEntry(asset, row.change) : entry(row.site || `${row.from} → ${row.to}`, "", row.change);
  };
  return [
    element("p", { className: "quiet" }, "Click a link to see what it carries, or a commodity to see its routes."),
    listing("Failures that lose demand", descending(failures.filter(loss), loss), failureEntry),
    listing("Changes", [...records(data.tables.changes).entries()], changeEntry),
    listing("Sites to open", sites.filter((site) => site.state === "opened"), siteEntry),
    listing("Unserved demand", short, (one) => commodityEntry(one, shortage(one))),
    paying.length
      ? listing("What a unit more capacity would save", paying, (one) => assetEntry(one, figure(one.saving)))
      : listing("Full links", full, linkEntry),
    listing("Commodities, by demand", descending(present, (one) => one.demand), commodityEntry),
  ];
}

function aboutFailure(failure) {
  const gain = (asset) => asset.load - asset.normalLoad;
  const taking = descending([...links, ...sites].filter((one) => one.takesMore), gain);
  const moved = [...failure.moved.keys()].filter((one) => isInPeriod(one) && one.flows.length);
  const lost = descending(lostNow(), (one) => one.amount);
  const verdict = lost.length ? "Some demand cannot be rerouted." : moved.length || failure.loads ? "All its traffic is rerouted." : "No traffic has to move.";
  return [
    element("h3", {}, `Without ${isolated(failure.name)}`),
    element("p", { className: "quiet" }, verdict),
    failure.loads && element("p", { className: "quiet" }, "So much moves that this page has only the loads. The CSV files have the routes."),
    listing("Lost demand", lost, (one) => commodityEntry(one.commodity, one.amount, one.commodity.sinks.length > 1 ? `, at ${one.node.label}` : "")),
    listing("Failed, and what it normally carries", failure.links, (link) => linkEntry(link, figure(link.normalLoad))),
    listing("What takes more", taking, (one) => entry(one.label, `Now ${loadText(one)}`, `+${figure(gain(one))}`, one)),
    listing("Commodities that move", descending(moved, (one) => one.demand), commodityEntry),
  ];
}

function gauge(asset) {
  const fill = `width: ${100 * asset.utilisation}%; background: ${loadLook(asset).colour}`;
  return asset.capacity > 0 && element("div", { className: "gauge" }, element("div", { style: fill }));
}

// What links and sites have in common.
const assetFacts = (asset) => [
  ["Load with no failure", shown.failure && asset.normalLoad],
  ["Highest load in a failure", asset.worst_failure && asset.worst_load],
  ["That failure", asset.worst_failure],
  ["Sunk cost", asset.sunk_cost || null],
  ["A unit more would save", asset.isFull && !shown.failure && (asset.saving ?? "not worked out")],
  ["Since the start", asset.change?.change],
  ["Bought then", asset.change?.before],
];

function aboutLink(link) {
  const isTwoWay = link.direction !== "one-way";
  const isOpen = !isAbsent(link);
  const hasWays = isTwoWay && !shown.failure?.loads;
  const towards = (flow) => (isTwoWay ? `, towards ${(flow.amount > 0 ? link.head : link.tail).label}` : "");
  const states = { built: "To be built", free: "Costs nothing to open", existing: "Exists already", "not built": "Not built" };
  const directions = { "two-way": "Two-way, shared capacity", duplex: "Duplex: capacity each way" };
  return [
    element("h3", {}, link.label),
    gauge(link),
    facts([
      ["Link", link.arc],
      ["State", states[link.state] + (link.isFull ? ", and full" : "")],
      ["Direction", directions[link.direction]],
      ["Bought", link.bought],
      ["Capacity", link.capacity === "unlimited" && link.capacity],
      [link.direction === "duplex" ? "Load, busier way" : "Load", isOpen && loadText(link)],
      [`Towards ${link.head.label}`, isOpen && hasWays && link.load_forward],
      [`Towards ${link.tail.label}`, isOpen && hasWays && link.load_backward],
      ["Building cost", link.state === "built" && link.fixed_cost],
      [data.scenarios.length ? "Routing cost, all periods" : "Routing cost", isOpen && !shown.failure && link.flow_cost],
      ...assetFacts(link),
    ]),
    listing("What it carries", descending(link.flows, (flow) => Math.abs(flow.amount)), (flow) =>
      commodityEntry(flow.commodity, Math.abs(flow.amount), towards(flow)),
    ),
  ];
}

function aboutCommodity(one) {
  const names = (all) => all.length > 1 && (all.length > MOST_NAMED ? all.length : all.map((node) => node.label).join(", "));
  const most = (key) => one.times.reduce((most, row) => Math.max(most, row[key]), one.times.length ? 0 : NaN);
  const limit = (key) => one.times[0]?.[key] !== "unlimited" && one.times[0]?.[key];
  const routes = descending(one.routes, (route) => route.amount);
  const hasMoved = shown.failure?.moved.has(one);
  const usual = shown.failure?.loads ? "Routes with no failure" : "Routes";
  const routeEntry = (route) =>
    entry(route.nodes, sentence(route.flow_cost !== undefined && `costs ${figure(route.flow_cost)}`, timeText(route)), figure(route.amount));
  return [
    element("h3", {}, one.label),
    !isInPeriod(one) && element("p", { className: "quiet" }, "It belongs to another period than the map shows."),
    facts([
      ["Commodity", one.name],
      ["Period", data.scenarios[one.scenario]],
      ["Demand", one.demand],
      ["Size of a unit", one.size !== 1 && one.size],
      ["Routing cost", !hasMoved && one.routes.reduce((sum, route) => sum + route.flow_cost, 0)],
      ["Longest transit time", !hasMoved && most("longest_time")],
      ["Longest in any failure", most("worst_time")],
      ["Time limit", limit("max_time")],
      ["Most links on a route", limit("max_hops") && !hasMoved && most("hops")],
      ["Links allowed", limit("max_hops")],
      ["Sources", names(one.sources)],
      ["Sinks", names(one.sinks)],
    ]),
    hasMoved && listing("Routes in this failure", reroutesOf(one), routeEntry),
    listing("Lost in this failure", lostNow().filter((lost) => lost.commodity === one), (lost) => entry(`At ${lost.node.label}`, "", figure(lost.amount))),
    listing("In place of", routes.filter((route) => isMoved(one, route)), routeEntry),
    listing(hasMoved ? "Routes that stay" : usual, routes.filter((route) => !isMoved(one, route)), routeEntry),
    listing("Unserved", one.unserved, (row) => entry(`At ${row.node}`, `Costs ${figure(row.cost)}`, figure(row.unserved))),
    listing("Links that it uses", one.flows, (flow) => linkEntry(flow.link, figure(Math.abs(flow.amount)))),
  ];
}

function aboutSite(site) {
  const states = { opened: "To be opened", free: "Costs nothing to open", existing: "Exists already", closed: "Stays closed" };
  const sent = new Map();
  for (const row of site.deliveries.filter(isInPeriod)) sent.set(row.customer, (sent.get(row.customer) ?? 0) + row.amount);
  const heading = data.scenarios.length && shown.scenario === null ? "Units sent to customers, over all periods" : "Units sent to customers";
  const customerEntry = ([name, amount]) => entry(isolated(name), "", figure(amount), nodes[data.nodes.name.indexOf(name)]);
  return [
    gauge(site),
    facts([
      ["Site", states[site.state] + (site.isFull ? ", and full" : "")],
      ["Bought", site.bought],
      ["Capacity", site.capacity === "unlimited" && site.capacity],
      ["Load", !isAbsent(site) && loadText(site)],
      ["Opening cost", site.state === "opened" && site.fixed_cost],
      [data.scenarios.length ? "Handling cost, all periods" : "Handling cost", site.handling_cost || null],
      ...assetFacts(site),
    ]),
    listing(heading + (shown.failure ? ", with no failure" : ""), descending(sent, ([, amount]) => amount), customerEntry),
  ];
}

function aboutNode(node) {
  const present = commodities.filter(isInPeriod);
  const at = (key) => descending(present.filter((one) => one[key].includes(node)), (one) => one.demand);
  // Of a commodity with several sinks, a node has only its own part.
  const received = (one) => node.links.reduce((sum, link) => sum + (link.head === node ? 1 : -1) * flowOn(link, one), 0);
  const flowOn = (link, one) => link.flows.reduce((sum, flow) => sum + (flow.commodity === one ? flow.amount : 0), 0);
  const sinkEntry = (one) => (one.sinks.length > 1 ? commodityEntry(one, Math.max(received(one), 0), ", delivered here") : commodityEntry(one));
  return [
    element("h3", {}, node.label),
    ...(node.site ? aboutSite(node.site) : []),
    listing("Links", descending(node.links, (link) => link.load), linkEntry),
    listing("Commodities that start here", at("sources"), commodityEntry),
    listing("Commodities that end here", at("sinks"), sinkEntry),
  ];
}

function search(query) {
  if (!query.trim()) return select(view.selected);
  const matches = matcher(query);
  // The shortest names first, so that "1" is found before "100".
  const found = (all, text) => descending(all.filter((one) => matches(text(one))), (one) => -text(one).length);
  const parts = [
    listing("Nodes", found(nodes, (node) => node.label), (node) => entry(node.label, "", "", node)),
    listing("Commodities", found(commodities, (one) => `${one.name} ${one.label}`), commodityEntry),
    listing("Links", found(links, (link) => `${link.arc} ${link.label}`), linkEntry),
  ];
  fillPanel(parts.some(Boolean) ? parts : [element("p", { className: "quiet" }, "Nothing has that name.")]);
}
