// The contents, and tables that sort and filter.

const FEWEST_FILTERED_ROWS = 6;

function compareCells(first, second, direction) {
  const [a, b] = [first, second].map((text) => {
    const digits = text.replace(/^[*<]/, "");
    return digits === "" ? NaN : Number(digits);
  });
  if (isNaN(a) && isNaN(b)) return direction * first.localeCompare(second, "en", { numeric: true });
  // Words such as "failed" stay below the numbers in both directions.
  return isNaN(a) - isNaN(b) || direction * (a - b);
}

function makeSortable(table) {
  const headings = [...table.tHead.lastElementChild.cells];
  headings.forEach((heading, column) => {
    const button = element("button", heading.textContent);
    heading.replaceChildren(button);
    button.onclick = () => {
      const direction = heading.ariaSort === "ascending" ? -1 : 1;
      for (const other of headings) other.ariaSort = null;
      heading.ariaSort = direction > 0 ? "ascending" : "descending";
      const text = (row) => row.cells[column].textContent;
      const rows = [...table.tBodies[0].rows];
      table.tBodies[0].append(...rows.sort((a, b) => compareCells(text(a), text(b), direction)));
    };
  });
}

function makeFilterable(table) {
  const box = Object.assign(element("input"), { type: "search", placeholder: "Filter rows" });
  box.ariaLabel = "Filter rows";
  table.parentElement.before(box);
  box.oninput = () => {
    const words = box.value.toLowerCase().split(/\s+/);
    for (const row of table.tBodies[0].rows) {
      const text = [...row.cells].map((cell) => cell.textContent.toLowerCase()).join(" ");
      row.hidden = !words.every((word) => text.includes(word));
    }
    // Its averages are over all rows.
    if (table.tFoot) table.tFoot.hidden = box.value.trim() !== "";
  };
}

for (const table of document.querySelectorAll("table")) {
  const count = table.tBodies[0].rows.length;
  if (count > 1 || table.closest("#view")) makeSortable(table);
  if (count >= FEWEST_FILTERED_ROWS && !table.closest("#view")) makeFilterable(table);
}

for (const heading of document.querySelectorAll("h2")) {
  const link = Object.assign(element("a", heading.textContent), { href: "#" + heading.id });
  document.getElementById("contents").append(link);
}
