// The network on a canvas, which stays quick with many thousands of links.
const LOOKS = {
  idle: { name: "Idle", colour: "#d3d9e0", layer: 0 },
  unused: { name: "Carries nothing", colour: "#a9b4c0", layer: 1 },
  spare: { name: "Spare, for failures", colour: "#5fae94", layer: 1 },
  open: { name: "No limit", colour: "#5aa2d6", layer: 2 },
  light: { name: "Under half full", colour: "#8cc2e6", layer: 2 },
  busy: { name: "Half full or more", colour: "#1f6fb2", layer: 3 },
  full: { name: "Full", colour: "#d9530b", layer: 4 },
  failed: { name: "Failed", colour: "#d0184f", layer: 5 },
  same: { name: "Unchanged", colour: "#a9b4c0", layer: 2 },
  free: { name: "Costs nothing to open", colour: "#b5d3ea", layer: 2 },
  added: { name: "Added", colour: "#00875f", layer: 4 },
  dropped: { name: "Dropped", colour: "#d0184f", layer: 3 },
  resized: { name: "Other size", colour: "#8146b8", layer: 4 },
};
const SITE_LOOKS = {
  opened: { name: "Site to open", colour: "#00875f" },
  kept: { name: "Site that needs no opening", colour: "#16497a" },
  closed: { name: "Site not used", colour: "#ffffff" },
  same: { name: "Site unchanged", colour: "#a9b4c0" },
  added: { name: "Site added", colour: "#00875f" },
  dropped: { name: "Site dropped", colour: "#d0184f" },
  resized: { name: "Site of another size", colour: "#8146b8" },
};
const INK = "#1c2733";
const REROUTED = "#ffd84d";
const MARGIN = 44; // Pixels around what is fitted into view.
const MOST_LABELS = 70;
const MOST_ZOOM = 2000; // Times the scale of the whole network.

const canvas = byId("map");
const pen = canvas.getContext("2d");
const view = { x: 0, y: 0, scale: 1, wholeScale: 1, width: 0, height: 0, selected: null };
const heaviest = links.reduce((most, link) => Math.max(most, link.load), 0) || 1;
// A site in use is named before any other node.
const nodesByTraffic = descending(descending(nodes, (node) => node.traffic), (node) => (node.site?.load ? 1 : 0));
let shownLinks = [];

const screenX = (x) => (x - view.x) * view.scale + view.width / 2;
const screenY = (y) => (y - view.y) * view.scale + view.height / 2;

function loadLook(link) {
  if (link.isFailed) return LOOKS.failed;
  if (isAbsent(link)) return LOOKS.idle;
  if (!link.load && link.worst_failure && !shown.failure) return LOOKS.spare;
  if (!link.load) return link.state === "free" ? LOOKS.idle : LOOKS.unused;
  if (link.capacity === "unlimited") return LOOKS.open;
  return link.isFull ? LOOKS.full : link.utilisation >= 0.5 ? LOOKS.busy : LOOKS.light;
}

// A failure is shown by its loads.
const showsChanges = () => Boolean(byId("changed")?.checked) && !shown.failure;

function lookOf(link) {
  if (!showsChanges()) return loadLook(link);
  if (link.change) return LOOKS[link.change.change] ?? LOOKS.resized;
  return isAbsent(link) || (link.state === "free" && !link.load) ? LOOKS.idle : link.state === "free" ? LOOKS.free : LOOKS.same;
}

function siteLook(site) {
  if (showsChanges() && site.change) return SITE_LOOKS[site.change.change] ?? SITE_LOOKS.resized;
  if (site.state !== "opened" && !site.load) return SITE_LOOKS.closed;
  return showsChanges() ? SITE_LOOKS.same : site.state === "opened" ? SITE_LOOKS.opened : SITE_LOOKS.kept;
}

function restyle() {
  const matters = (link) => link.load || link.isFailed || link.state === "built" || (link.change && showsChanges());
  for (const link of links) link.look = lookOf(link);
  for (const site of sites) site.look = siteLook(site);
  shownLinks = links.filter((link) => byId("idle").checked || matters(link));
  shownLinks.sort((a, b) => a.look.layer - b.look.layer);
  const swatch = (name, style, className = "") => element("span", {}, element("i", { style, className }), name);
  const among = (looks, all) => Object.values(looks).filter((look) => all.some((one) => one.look === look));
  const swatches = [
    ...among(SITE_LOOKS, sites).map((look) => swatch(look.name, `background: ${look.colour}`, "site")),
    ...among(LOOKS, shownLinks).map((look) => swatch(look.name, `border-top: 3px solid ${look.colour}`)),
    shownLinks.some((link) => link.takesMore) && swatch("Takes rerouted traffic", `border-top: 8px solid ${REROUTED}`),
    shownLinks.some((link) => link.state === "existing") && swatch("Exists already", `border-top: 2px dashed ${INK}`),
    lostNow().length && swatch("Demand is lost here", `background: ${LOOKS.failed.colour}; border-radius: 50%`, "site"),
  ];
  byId("swatches").replaceChildren(...swatches.filter(Boolean));
  redraw();
}

function fit(places) {
  const span = (axis) => {
    const values = places.map((place) => place[axis]);
    return values.length ? [Math.min(...values), Math.max(...values)] : [0, 0];
  };
  const [[left, right], [top, bottom]] = [span("x"), span("y")];
  const across = (view.width - 2 * MARGIN) / (right - left || 1);
  const down = (view.height - 2 * MARGIN) / (bottom - top || 1);
  Object.assign(view, { x: (left + right) / 2, y: (top + bottom) / 2, scale: Math.min(across, down) });
  redraw();
}

function fitWhole() {
  fit(nodes);
  view.wholeScale = view.scale;
}

// Near enough to read, with some of the surroundings.
function bringIntoView(places) {
  fit(places);
  view.scale = Math.min(0.7 * view.scale, (view.wholeScale * Math.sqrt(nodes.length)) / 6);
  if (view.scale <= view.wholeScale) fitWhole();
}

function zoom(factor, x = view.width / 2, y = view.height / 2) {
  const scale = Math.min(Math.max(view.scale * factor, view.wholeScale / 2), view.wholeScale * MOST_ZOOM);
  view.x += (x - view.width / 2) * (1 / view.scale - 1 / scale);
  view.y += (y - view.height / 2) * (1 / view.scale - 1 / scale);
  view.scale = scale;
  redraw();
}

function pan(right, down) {
  view.x -= right / view.scale;
  view.y -= down / view.scale;
  redraw();
}

// How large marks may be, from 0 to 1, by the room that a node has on the screen.
function roominess() {
  const room = (data.mapSize * view.scale) / Math.sqrt(nodes.length || 1);
  return Math.min(Math.max(room / 90, 0.25), 1);
}

// The ends of a link on the screen, and the control point of its curve.
function curveOf({ tail, head, lane }) {
  const [x0, y0, x1, y1] = [screenX(tail.x), screenY(tail.y), screenX(head.x), screenY(head.y)];
  const length = Math.hypot(x1 - x0, y1 - y0) || 1;
  const bend = lane * Math.min(0.35, 28 / length);
  const [cx, cy] = [(x0 + x1) / 2 - (y1 - y0) * bend, (y0 + y1) / 2 + (x1 - x0) * bend];
  return { x0, y0, cx, cy, x1, y1, length };
}

function pointOn({ x0, y0, cx, cy, x1, y1 }, t) {
  const [a, b, c] = [(1 - t) ** 2, 2 * t * (1 - t), t * t];
  return [a * x0 + b * cx + c * x1, a * y0 + b * cy + c * y1];
}

// `way` is 1 for an arrow along the link, -1 for one against it, and 0 for none.
function drawLink(link, colour, width, way, isDashed = link.state === "existing") {
  const curve = curveOf(link);
  const { x0, y0, cx, cy, x1, y1 } = curve;
  if (Math.max(x0, cx, x1) < 0 || Math.min(x0, cx, x1) > view.width) return;
  if (Math.max(y0, cy, y1) < 0 || Math.min(y0, cy, y1) > view.height) return;
  pen.strokeStyle = pen.fillStyle = colour;
  pen.lineWidth = width;
  pen.setLineDash(isDashed ? [2 * width + 4, width + 2] : []);
  pen.beginPath();
  pen.moveTo(x0, y0);
  pen.quadraticCurveTo(cx, cy, x1, y1);
  pen.stroke();
  const size = 2.5 + 0.9 * width;
  if (!way || curve.length < 30 + 2 * size) return;
  const [x, y] = pointOn(curve, 0.5 + 0.08 * way);
  const [dx, dy] = [x1 - x0, y1 - y0].map((part) => (part * way * size) / curve.length);
  pen.beginPath();
  pen.moveTo(x + 1.2 * dx, y + 1.2 * dy);
  pen.lineTo(x - dx - 0.85 * dy, y - dy + 0.85 * dx);
  pen.lineTo(x - dx + 0.85 * dy, y - dy - 0.85 * dx);
  pen.fill();
}

function widthOf(link, room) {
  const least = link.isFailed || (link.change && showsChanges()) ? 2.2 : 0;
  return Math.max(0.5 + room * (0.8 + 4.2 * (link.load / heaviest) ** 0.7), least);
}

function drawAsPlanned(link, room, extra = 0, colour = link.look.colour) {
  const isIdle = link.look === LOOKS.idle && !extra;
  const width = isIdle ? 0.5 + 0.4 * room : widthOf(link, room);
  drawLink(link, colour, width + extra, link.direction === "one-way" && !isIdle && !link.isFailed ? 1 : 0);
  if (link.isFailed) drawCross(...pointOn(curveOf(link), 0.5));
}

function drawCross(x, y, size = 7) {
  pen.setLineDash([]);
  pen.lineWidth = 3;
  pen.beginPath();
  for (const slope of [size, -size]) {
    pen.moveTo(x - size, y - slope);
    pen.lineTo(x + size, y + slope);
  }
  pen.stroke();
}

// The nodes that belong to a link, a commodity or a node.
function nodesOf(subject) {
  if (subject.kind === "link") return [subject.tail, subject.head];
  const own = subject.kind === "node" ? [subject] : [...subject.sources, ...subject.sinks];
  const used = subject.links?.filter((link) => link.load) ?? subject.flows.map((flow) => flow.link);
  return [...new Set([...own, ...used.flatMap(nodesOf)])];
}

function drawSelection(subject, room) {
  if (subject.kind === "commodity") {
    for (const link of shown.failure?.links ?? []) drawAsPlanned(link, room);
    for (const { link, amount } of subject.flows) {
      drawLink(link, INK, 1.5 + (3 * Math.abs(amount)) / subject.demand, Math.sign(amount));
    }
  } else if (subject.kind === "link") {
    drawAsPlanned(subject, room, 4, INK);
    drawAsPlanned(subject, room, 1);
  } else {
    for (const link of shownLinks) if (link.tail === subject || link.head === subject) drawAsPlanned(link, room);
  }
}

function drawNodes(all, radius, fill) {
  pen.setLineDash([]);
  Object.assign(pen, { fillStyle: fill, strokeStyle: INK, lineWidth: Math.min(radius / 3, 1.4) });
  for (const node of all) {
    const [x, y] = [screenX(node.x), screenY(node.y)];
    pen.beginPath();
    if (node.isPlaced) pen.arc(x, y, radius, 0, 2 * Math.PI);
    else pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
    pen.fill();
    pen.stroke();
  }
}

// Diamonds, those in use on top. A full one has an orange edge.
function drawSites(all, radius) {
  pen.setLineDash([]);
  for (const site of descending(all, (one) => -one.load)) {
    const [x, y] = [screenX(site.node.x), screenY(site.node.y)];
    const size = radius + (site.look === SITE_LOOKS.closed ? 3 : 5.5);
    pen.beginPath();
    for (const [right, down] of [[size, 0], [0, size], [-size, 0], [0, -size]]) pen.lineTo(x + right, y + down);
    pen.closePath();
    Object.assign(pen, { fillStyle: site.look.colour, strokeStyle: site.isFull ? LOOKS.full.colour : INK, lineWidth: site.isFull ? 2.5 : 1 });
    pen.fill();
    pen.stroke();
  }
}

// In order of importance, each where no earlier one stands.
function drawLabels(ranked, radius, gap) {
  const taken = [];
  Object.assign(pen, { font: "12px system-ui, sans-serif", textAlign: "center", lineJoin: "round" });
  Object.assign(pen, { fillStyle: INK, strokeStyle: "#fff", lineWidth: 3.5 });
  for (const node of ranked) {
    const [x, y] = [screenX(node.x), screenY(node.y)];
    if (x < 0 || x > view.width || y < 0 || y > view.height) continue;
    const text = node.label.length > 28 ? `${[...node.label].slice(0, 26).join("")}…` : node.label;
    const half = (node.halfWidth ??= pen.measureText(text).width / 2);
    const middle = Math.min(Math.max(x, half + 2), view.width - half - 2);
    const isFree = (line) =>
      taken.every((one) => Math.abs(one.middle - middle) > one.half + half + gap || Math.abs(one.line - line) > 11 + gap);
    const reach = radius + (node.site ? 4 : 0);
    const line = [y - reach - 5, y + reach + 13].find(isFree);
    if (line === undefined) continue;
    pen.strokeText(text, middle, line);
    pen.fillText(text, middle, line);
    if (taken.push({ middle, line, half }) >= MOST_LABELS) return;
  }
}

function draw() {
  const [room, subject] = [roominess(), view.selected];
  const radius = 0.5 + 4.2 * room;
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, view.width, view.height);
  for (const link of shownLinks) if (link.takesMore) drawLink(link, REROUTED, widthOf(link, room) + 2 + 5 * room, 0, false);
  for (const link of shownLinks) drawAsPlanned(link, room);
  drawNodes(nodes, radius, "#fff");
  drawSites(sites, radius);
  drawNodes(lostNow().map((one) => one.node), Math.max(radius, 3) + 1.5, LOOKS.failed.colour);
  if (!subject) return drawLabels(nodesByTraffic, radius, 3 + 60 * Math.max(0.6 - room, 0));
  pen.fillStyle = "#ffffffb8";
  pen.fillRect(0, 0, view.width, view.height);
  drawSelection(subject, room);
  drawNodes(nodesOf(subject), Math.max(radius, 3), "#fff");
  drawSites(nodesOf(subject).flatMap((node) => node.site ?? []), radius);
  drawNodes(subject.sources ?? (subject.kind === "node" && !subject.site ? [subject] : []), 6, LOOKS.added.colour);
  drawNodes(subject.sinks ?? [], subject.sinks?.length > 1 ? radius : 6, LOOKS.full.colour);
  drawLabels(new Set([...nodesOf(subject), ...(room > 0.9 ? nodesByTraffic : [])]), 5, 3);
}

let isDrawDue = false;
function redraw() {
  if (isDrawDue) return;
  isDrawDue = true;
  requestAnimationFrame(() => {
    isDrawDue = false;
    draw();
  });
}

function resize() {
  const isWhole = view.scale === view.wholeScale;
  [view.width, view.height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [view.width * devicePixelRatio, view.height * devicePixelRatio];
  if (isWhole) fitWhole();
  draw();
}

function distanceTo(link, x, y) {
  const curve = curveOf(link);
  const pieces = link.lane ? 8 : 1;
  let [nearest, ax, ay] = [Infinity, curve.x0, curve.y0];
  for (let piece = 1; piece <= pieces; piece++) {
    const [bx, by] = pointOn(curve, piece / pieces);
    const along = ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2 || 1);
    const t = Math.min(Math.max(along, 0), 1);
    nearest = Math.min(nearest, Math.hypot(ax + t * (bx - ax) - x, ay + t * (by - ay) - y));
    [ax, ay] = [bx, by];
  }
  return nearest;
}

// The node under a point, or else the nearest link within reach. One in use wins over an idle one.
function subjectAt(x, y, reach) {
  let [found, nearest] = [null, 2 + (reach - 1) * roominess()];
  const consider = (subject, distance) => distance < nearest && ([found, nearest] = [subject, distance]);
  for (const node of nodes) consider(node, Math.hypot(screenX(node.x) - x, screenY(node.y) - y) - (node.site ? 4 : 0));
  if (found) return found;
  nearest = reach;
  for (const link of shownLinks) {
    consider(link, distanceTo(link, x, y) + (link.look === LOOKS.idle ? reach / 2 : 0));
  }
  return found;
}
