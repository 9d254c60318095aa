// The view of one problem: its runs, and their gaps as time passes.

function element(tag, text = "") {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function draw(chart, tag, attributes, text = "") {
  const shape = document.createElementNS(chart.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  shape.textContent = text;
  return chart.appendChild(shape);
}

// Draws logarithmic axes, and returns the positions of a time and of a gap on them.
function drawAxes(chart, runs) {
  const power = (values) => Math.ceil(Math.log10(values.reduce((a, b) => Math.max(a, b), 1)));
  const lastTime = power(runs.map((run) => run.end ?? 0));
  const lastGap = power(runs.map((run) => run.curve[0]?.[1] ?? 0));
  const share = (value, last) => (Math.log10(Math.max(value, 0.01)) + 2) / (last + 2);
  const x = (time) => 70 + 610 * share(time, lastTime);
  const y = (gap) => 255 - 240 * share(gap, lastGap);
  const label = (n) => (n === -2 ? "≤0.01" : String(Number("1e" + n)));
  for (let n = -2; n <= lastTime; n++) {
    draw(chart, "path", { d: `M${x(10 ** n)} 15V255`, stroke: "#eee" });
    draw(chart, "text", { x: x(10 ** n), y: 272, "text-anchor": "middle" }, label(n));
  }
  for (let n = -2; n <= lastGap; n++) {
    draw(chart, "path", { d: `M70 ${y(10 ** n)}H680`, stroke: "#eee" });
    draw(chart, "text", { x: 63, y: y(10 ** n) + 4, "text-anchor": "end" }, label(n));
  }
  draw(chart, "text", { x: 375, y: 294, "text-anchor": "middle" }, "Time (s)");
  draw(chart, "text", { transform: "translate(14 160) rotate(-90)" }, "Gap (%)");
  return [x, y];
}

function showProblem(view, problem) {
  const [chart, body] = [view.querySelector("svg"), view.querySelector("tbody")];
  view.querySelector("figcaption").textContent = problem.facts;
  for (const heading of view.querySelectorAll("th")) heading.ariaSort = null;
  for (const cell of view.querySelectorAll(".published")) cell.hidden = !problem.is_published;
  chart.replaceChildren();
  body.replaceChildren();
  const [x, y] = drawAxes(chart, problem.runs);
  for (const run of problem.runs) {
    const row = body.insertRow();
    row.style.setProperty("--colour", run.colour);
    row.append(...run.cells.map((text) => element("td", text)));
    row.cells[0].className = row.cells[1].className = "text";
    if (!run.curve.length) continue;
    const steps = run.curve.map(([time, gap], n) => (n ? `H${x(time)}V` : `M${x(time)} `) + y(gap));
    const curve = draw(chart, "path", { d: `${steps.join("")}H${x(run.end)}`, stroke: run.colour });
    draw(curve, "title", {}, run.cells[0]);
    row.onpointerenter = () => curve.classList.add("picked");
    row.onpointerleave = () => curve.classList.remove("picked");
  }
}

function setUpProblemView(view) {
  const problems = JSON.parse(document.getElementById("problem-data").textContent);
  const choice = view.querySelector("select");
  for (const { name, label } of problems) {
    choice.append(element("option", name === label ? name : `${label} (${name})`));
  }
  choice.onchange = () => showProblem(view, problems[choice.selectedIndex]);
  choice.onchange();
  const places = new Map(problems.map((problem, place) => [problem.label, place]));
  for (const cell of document.querySelectorAll("figure:not(#view) td:first-child")) {
    const label = cell.textContent;
    if (!places.has(label)) continue;
    const link = Object.assign(element("a", label), { href: "#problems" });
    link.onclick = () => {
      choice.selectedIndex = places.get(label);
      choice.onchange();
    };
    cell.replaceChildren(link);
  }
}

document.querySelectorAll("#view").forEach(setUpProblemView);
