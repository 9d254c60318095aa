// The plan's tables, a page of rows at a time.
const PAGE_ROWS = 25;
const LONG_TEXT = 36; // Letters, beyond which a cell wraps.
const HEADINGS = { arc: "link", arcs: "links", fixed_cost: "building cost", flow_cost: "routing cost", saving: "a unit more would save", scenario: "period" };
const collator = new Intl.Collator("en", { numeric: true });
const sheet = { table: null, order: [], first: 0, column: null, sign: 1 };

function openTable(table) {
  Object.assign(sheet, { table, column: null });
  Object.values(data.tables).forEach((one, at) => byId("tabs").children[at].setAttribute("aria-current", one === table));
  byId("note").textContent = table.note;
  byId("filter").value = "";
  arrangeRows();
}

function arrangeRows() {
  const { table, column, sign } = sheet;
  const matches = matcher(byId("filter").value);
  const words = (row) => row.filter((cell) => typeof cell === "string").join(" ");
  sheet.order = [...table.rows.keys()].filter((at) => matches(words(table.rows[at])));
  if (column !== null) {
    const size = (cell) => (cell === "unlimited" ? Number.MAX_VALUE : (cell ?? -1));
    const compare = table.kinds[column] === "text" ? collator.compare : (a, b) => size(a) - size(b);
    sheet.order.sort((a, b) => sign * compare(table.rows[a][column], table.rows[b][column]));
  }
  showRows(0);
}

function heading(name, column) {
  const isOpening = name === "fixed_cost" && sheet.table === data.tables.sites;
  const words = isOpening ? "opening cost" : HEADINGS[name] ?? name.replaceAll("_", " ");
  const kind = sheet.table.kinds[column];
  const onclick = () => {
    Object.assign(sheet, { column, sign: sheet.column === column ? -sheet.sign : kind === "text" ? 1 : -1 });
    arrangeRows();
  };
  const cell = element("th", { className: kind }, element("button", { onclick }, words[0].toUpperCase() + words.slice(1)));
  if (sheet.column === column) cell.setAttribute("aria-sort", sheet.sign > 0 ? "ascending" : "descending");
  return cell;
}

function tableRow(at) {
  const { table } = sheet;
  const subject = subjectOf(table, at);
  const cells = table.rows[at].map((cell, column) => {
    const kind = table.kinds[column];
    const text = kind === "share" && typeof cell === "number" ? percent(cell) : figure(cell);
    return element("td", { className: text.length > LONG_TEXT ? `${kind} long` : kind }, text);
  });
  const [scenario, failure] = [table.scenarios[at] ?? subject?.scenario, table.failures[at]];
  const onclick = () => {
    view.selected = null;
    if (table.scenarios.length || table.failures.length || !isInPeriod({ scenario: scenario ?? shown.scenario })) {
      showState(data.scenarios.length ? scenario ?? null : null, failure ?? null);
    }
    if (subject) select(subject, true);
    else byId("frame").scrollIntoView({ block: "nearest" });
  };
  const isLinked = subject || scenario !== undefined || failure !== undefined;
  return element("tr", isLinked ? { className: "linked", onclick } : {}, ...cells);
}

function showRows(first) {
  const count = sheet.order.length;
  const last = Math.min(first + PAGE_ROWS, count);
  sheet.first = first;
  byId("table").replaceChildren(
    element("thead", {}, element("tr", {}, ...sheet.table.columns.map(heading))),
    element("tbody", {}, ...sheet.order.slice(first, last).map(tableRow)),
  );
  byId("range").textContent = count ? `Rows ${figure(first + 1)} to ${figure(last)} of ${figure(count)}` : "No rows";
  Object.assign(byId("previous"), { disabled: !first, hidden: count <= PAGE_ROWS });
  Object.assign(byId("next"), { disabled: last === count, hidden: count <= PAGE_ROWS });
}

function startTables() {
  for (const table of Object.values(data.tables)) {
    const count = table !== data.tables.costs && element("small", {}, figure(table.rows.length));
    byId("tabs").append(element("button", { onclick: () => openTable(table) }, table.title, count));
  }
  byId("filter").oninput = arrangeRows;
  byId("previous").onclick = () => showRows(sheet.first - PAGE_ROWS);
  byId("next").onclick = () => showRows(sheet.first + PAGE_ROWS);
  openTable([data.tables.sites, data.tables.build].find((table) => table?.rows.length) ?? data.tables.routes);
}
