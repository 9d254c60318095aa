// The period and the failure that are shown, and the flows and loads that go with them.
// With no period chosen, each link and site shows its busiest.
const shown = { scenario: null, failure: null };
const isInPeriod = (one) => shown.scenario === null || one.scenario === shown.scenario;

// By link or site, the load in each direction of the period that loads it most.
function loadsOf(flows, given = []) {
  const sums = new Map();
  const add = (asset, scenario, way, amount) => {
    if (!sums.has(asset)) sums.set(asset, []);
    (sums.get(asset)[scenario] ??= [0, 0])[way] += amount;
  };
  for (const { commodity, link, amount } of flows) {
    const [load, site] = [Math.abs(amount) * commodity.size, (amount > 0 ? link.tail : link.head).site];
    add(link, commodity.scenario, amount > 0 ? 0 : 1, load);
    if (site) add(site, commodity.scenario, 0, load);
  }
  for (const [scenario, asset, load] of given.filter(([scenario]) => isInPeriod({ scenario }))) {
    add(assets.get(asset), scenario, 0, 0);
    sums.get(assets.get(asset))[scenario] = [load, 0];
  }
  const loads = new Map();
  for (const [asset, byScenario] of sums) {
    byScenario.forEach(([forward, backward]) => {
      const load = asset.direction === "duplex" ? Math.max(forward, backward) : forward + backward;
      if (load > (loads.get(asset)?.load ?? 0)) loads.set(asset, { load, load_forward: forward, load_backward: backward });
    });
  }
  return loads;
}

// Where a shift cancels a flow, less than this share of it is left.
const DUST = 1e-9;

function shifted(shift) {
  const flows = new Map(data.flows.map((flow) => [`${flow[0]} ${flow[1]}`, flow]));
  for (const [k, link, amount] of shift) {
    const total = (flows.get(`${k} ${link}`)?.[2] ?? 0) + amount;
    if (Math.abs(total) > DUST * Math.abs(amount)) flows.set(`${k} ${link}`, [k, link, total]);
    else flows.delete(`${k} ${link}`);
  }
  return [...flows.values()];
}

function workOutState() {
  const { failure } = shown;
  const normal = normalFlows.filter((flow) => isInPeriod(flow.commodity));
  const flows = failure ? flowsOf(shifted(failure.shift)).filter((flow) => isInPeriod(flow.commodity)) : normal;
  const [before, now] = [loadsOf(normal), loadsOf(flows, failure?.loads ?? [])];
  for (const asset of assets.values()) {
    Object.assign(asset, now.get(asset) ?? { load: 0, load_forward: 0, load_backward: 0 });
    asset.normalLoad = before.get(asset)?.load ?? 0;
    asset.utilisation = asset.capacity > 0 ? asset.load / asset.capacity : 0;
    Object.assign(asset, { isFull: asset.utilisation >= data.full, isFailed: false, flows: [] });
    asset.takesMore = asset.load * data.full > asset.normalLoad;
  }
  for (const link of failure?.links ?? []) link.isFailed = true;
  for (const commodity of commodities) commodity.flows = [];
  for (const flow of failure?.loads ? [] : flows) {
    flow.commodity.flows.push(flow);
    flow.link.flows.push(flow);
  }
}

const lostNow = () => shown.failure?.lost.filter((one) => isInPeriod(one.commodity)) ?? [];
const isMoved = (one, route) => shown.failure?.moved.get(one)?.has(route.destination);
const reroutesOf = (one) => shown.failure?.routes.filter((route) => route.commodity === one) ?? [];

// Either is a position, or null for none.
function showState(scenario, failure) {
  Object.assign(shown, { scenario, failure: failures[failure] ?? null });
  byId("scenario").value = scenario ?? "";
  byId("failure").value = failure ?? "";
  workOutState();
  restyle();
  select(view.selected);
}

function startStates() {
  const chosen = (id) => (byId(id).value === "" ? null : Number(byId(id).value));
  const lost = (failure) => (failure.lost.length ? " (demand is lost)" : "");
  const names = { scenario: data.scenarios, failure: failures.map((failure) => failure.name + lost(failure)) };
  for (const [id, all] of Object.entries(names)) {
    all.forEach((name, at) => byId(id).append(new Option(name, at)));
    byId(id).parentElement.hidden = !all.length;
    byId(id).onchange = () => showState(chosen("scenario"), chosen("failure"));
  }
  workOutState();
}
