// Each table of the class "finder" gets a search box, and sorts by a click on a heading.
// A cell sorts by its data-value if it has one. Without this script the tables are still whole.
const collator = new Intl.Collator("en", { numeric: true });

function valueOf(cell) {
  const text = cell.dataset.value ?? cell.textContent.trim();
  return text === "" || isNaN(text) ? text : Number(text);
}

function compare(a, b) {
  if (typeof a !== typeof b) return typeof a === "number" ? 1 : -1;
  return typeof a === "number" ? a - b : collator.compare(a, b);
}

function addSorting(table) {
  const headings = [...table.tHead.rows[0].cells];
  for (const heading of headings) {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    button.addEventListener("click", () => {
      const sign = heading.ariaSort === "ascending" ? -1 : 1;
      headings.forEach((each) => each.removeAttribute("aria-sort"));
      heading.ariaSort = sign > 0 ? "ascending" : "descending";
      const keyed = [...table.tBodies[0].rows].map((row) => [valueOf(row.cells[heading.cellIndex]), row]);
      keyed.sort(([a], [b]) => sign * compare(a, b));
      const sorted = document.createDocumentFragment();
      keyed.forEach(([, row]) => sorted.append(row));
      table.tBodies[0].append(sorted);
    });
  }
}

function addSearch(table) {
  const rows = [...table.tBodies[0].rows].map((row) => {
    const words = [row.dataset.also, ...[...row.cells].map((cell) => cell.textContent)];
    return [words.join(" ").toLowerCase(), row];
  });
  const bar = Object.assign(document.createElement("p"), { className: "search" });
  const box = Object.assign(document.createElement("input"), { type: "search", placeholder: table.dataset.hint });
  const count = Object.assign(document.createElement("output"), { className: "soft" });
  box.ariaLabel = table.dataset.hint;
  box.addEventListener("input", () => {
    const words = box.value.toLowerCase().split(/\s+/);
    for (const [text, row] of rows) row.hidden = !words.every((word) => text.includes(word));
    count.value = `${rows.filter(([, row]) => !row.hidden).length} of ${rows.length} rows`;
  });
  bar.append(box, count);
  table.parentElement.before(bar);
}

for (const table of document.querySelectorAll("table.finder")) {
  addSearch(table);
  addSorting(table);
}
