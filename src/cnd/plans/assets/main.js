// More idle links than this would hide the plan, so they start switched off.
const MOST_IDLE_LINKS = 1500;
// So would far fewer among sites, where they crowd together.
const MOST_IDLE_LANES = 60;

startStates();
byId("idle").checked = links.filter((link) => !link.load).length <= (sites.length ? MOST_IDLE_LANES : MOST_IDLE_LINKS);
byId("idle").onchange = restyle;
if (byId("changed")) Object.assign(byId("changed"), { checked: [...links, ...sites].some((one) => one.change), onchange: restyle });
byId("search").oninput = (event) => search(event.target.value);
restyle();
listenToMap(select);
select(null);
startTables();
resize();
new ResizeObserver(resize).observe(canvas);
