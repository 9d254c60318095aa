// Mouse, touch and keys on the map.
const REACH = { mouse: 8, touch: 18 }; // How many pixels a click may miss by.
const SLIP = 6; // A pointer that moves less than this has clicked.

function placeOf(event) {
  const box = canvas.getBoundingClientRect();
  return { x: event.clientX - box.left, y: event.clientY - box.top };
}

function showTip(subject, place) {
  const tip = byId("tip");
  tip.hidden = !subject;
  canvas.style.cursor = subject ? "pointer" : "";
  if (!subject) return;
  const asset = subject.kind === "link" ? subject : subject.site;
  tip.textContent = asset ? `${subject.label}\n${loadText(asset)}` : subject.label;
  tip.style.left = "0";
  tip.style.left = `${Math.min(place.x + 12, view.width - tip.offsetWidth - 4)}px`;
  tip.style.top = `${Math.min(place.y + 14, view.height - tip.offsetHeight - 4)}px`;
}

function listenToPointers(select) {
  const held = new Map();
  let travelled = 0;
  // The middle of the fingers that are down, and how far apart they are.
  const grip = () => {
    const [a, b = a] = held.values();
    return { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2, span: Math.hypot(a.x - b.x, a.y - b.y) };
  };
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    travelled = held.size ? Infinity : 0;
    held.set(event.pointerId, placeOf(event));
  });
  addEventListener("pointermove", (event) => {
    const place = placeOf(event);
    if (!held.has(event.pointerId)) {
      return showTip(event.target === canvas && subjectAt(place.x, place.y, REACH.mouse), place);
    }
    const before = grip();
    held.set(event.pointerId, place);
    const now = grip();
    travelled += Math.hypot(now.x - before.x, now.y - before.y);
    showTip(null);
    pan(now.x - before.x, now.y - before.y);
    if (before.span && now.span) zoom(now.span / before.span, now.x, now.y);
  });
  addEventListener("pointerup", (event) => {
    if (!held.delete(event.pointerId) || travelled > SLIP) return;
    const { x, y } = placeOf(event);
    select(subjectAt(x, y, REACH[event.pointerType] ?? REACH.mouse));
  });
  addEventListener("pointercancel", (event) => held.delete(event.pointerId));
}

function listenToMap(select) {
  listenToPointers(select);
  const onWheel = (event) => {
    event.preventDefault();
    const { x, y } = placeOf(event);
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    showTip(null);
    zoom(Math.exp(-pixels / (event.ctrlKey ? 120 : 450)), x, y); // A touchpad's pinch sets ctrlKey.
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });
  const keys = {
    "+": () => zoom(1.6),
    "=": () => zoom(1.6),
    "-": () => zoom(1 / 1.6),
    ArrowLeft: () => pan(60, 0),
    ArrowRight: () => pan(-60, 0),
    ArrowUp: () => pan(0, 60),
    ArrowDown: () => pan(0, -60),
    Escape: () => select(null),
  };
  canvas.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
  byId("closer").onclick = keys["+"];
  byId("further").onclick = keys["-"];
  byId("whole").onclick = fitWhole;
}
