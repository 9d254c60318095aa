const seen = {};
const texts = (selector) => [...document.querySelectorAll(selector)].map((one) => one.textContent);
const press = (selector, text) =>
  [...document.querySelectorAll(selector)].find((one) => one.textContent.includes(text)).click();
const siteLoads = () => Object.fromEntries(sites.map((site) => [site.label, site.load]));
function choose(id, text) {
  byId(id).selectedIndex = texts(`#${id} option`).findIndex((option) => option.includes(text));
  byId(id).dispatchEvent(new Event("change"));
}

seen.busiest = siteLoads();
const { x, y } = sites[0].node;
seen.marker = [...pen.getImageData(screenX(x), screenY(y), 1, 1).data].slice(0, 3);
choose("scenario", "spring");
seen.spring = siteLoads();
press("#panel .entry", "North");
seen.customers = texts("#panel .entry").slice(0, 2);
press("#panel .back", "Overview");
choose("failure", "North - Ash");
seen.failed = siteLoads();
seen.title = texts("#panel h3")[0];
seen.more = links.filter((link) => link.takesMore).map((link) => link.label);
press("#panel .entry", "Commodity jars");
seen.route = texts("#panel .entry")[0];
press("#tabs button", "Failures");
press("tbody tr", "Plant - North (link 1)autumn");
seen.row = [byId("scenario").value, byId("failure").value, siteLoads()];
seen.coarse = byId("panel").textContent;
seen.overflow = document.documentElement.scrollWidth > innerWidth;
document.getElementById("seen").textContent = JSON.stringify(seen);
