// Adds the search box, opens what a link or a printer needs, and unpacks a long review's analyses as they are opened.
const all = (selector) => [...document.querySelectorAll(selector)];

function unpack(analysis) {
  for (const deferred of analysis.querySelectorAll("noscript")) deferred.outerHTML = deferred.textContent;
  analysis.querySelectorAll("[data-packed]").forEach(async (holder) => {
    const { packed, width, height, alt } = holder.dataset;
    delete holder.dataset.packed;
    const bytes = new Blob([Uint8Array.from(atob(packed), (character) => character.charCodeAt(0))]);
    const svg = await new Response(bytes.stream().pipeThrough(new DecompressionStream("gzip"))).text();
    const src = `data:image/svg+xml,${encodeURIComponent(svg)}`;
    holder.replaceChildren(Object.assign(new Image(width, height), { alt, src }));
  });
}
addEventListener("toggle", ({ target }) => target.open && unpack(target), true);
if (!document.getElementById("filter")) unpack(document);
for (const studies of all("#simulations")) unpack(studies);

function reveal(hash) {
  const target = document.getElementById(hash.slice(1));
  if (target && target.matches("details")) {
    target.open = true;
    target.hidden = false;
    target.scrollIntoView();
  }
}
reveal(location.hash);
addEventListener("hashchange", () => reveal(location.hash));
addEventListener("click", ({ target }) => {
  if (target.matches("a[href^='#']")) reveal(target.hash);
  if (target.matches("img")) target.classList.toggle("enlarged");
});

const filter = document.getElementById("filter");
if (filter) {
  const names = new Map();
  for (const { dataset, cells } of all("tr[data-for]")) {
    names.set(dataset.for, `${names.get(dataset.for) ?? ""} ${cells[0].textContent.toLowerCase()}`);
  }
  filter.closest(".tools").hidden = false;
  filter.addEventListener("input", () => {
    const words = filter.value.toLowerCase().split(/\s+/);
    const found = new Set([...names.keys()].filter((key) => words.every((word) => names.get(key).includes(word))));
    for (const part of all("[data-for]")) part.hidden = !found.has(part.dataset.for);
    document.getElementById("matches").textContent = filter.value ? `${found.size} of ${names.size}` : "";
  });
}

// In CSS pixels: A4 less the page's margins, which is narrower than Letter. A longer word may break anywhere.
const PAPER_WIDTH = 680, LONGEST_WORD = /\S{30}/;

// The least width of each column in print, where no word or number is broken.
function columnWidths(table) {
  const probe = document.body.appendChild(Object.assign(table.cloneNode(true), { className: "probe" }));
  const widths = [...probe.rows[0].cells].map((cell) => cell.getBoundingClientRect().width);
  probe.remove();
  return widths;
}

// A table too wide for paper is printed as several, each led by the columns that say whose row it is.
function partsForPaper(table) {
  for (const cell of table.querySelectorAll("th, td")) cell.classList.toggle("anywhere", LONGEST_WORD.test(cell.textContent));
  const widths = columnWidths(table), keys = table.rows[0].cells[0].textContent === "Model" ? [0, 1] : [0];
  const fits = (columns) => columns.reduce((sum, column) => sum + widths[column], 0) <= PAPER_WIDTH;
  const parts = [[...keys]];
  for (let column = keys.length; column < widths.length; column++) {
    if (parts.at(-1).length > keys.length && !fits([...parts.at(-1), column])) parts.push([...keys]);
    parts.at(-1).push(column);
  }
  return parts.length === 1 ? [] : parts.map((columns) => {
    const part = Object.assign(table.cloneNode(true), { className: "part" });
    for (const row of part.rows) [...row.cells].forEach((cell, column) => columns.includes(column) || cell.remove());
    return part;
  });
}

// A long review prints the analyses that are open; a short one prints them all.
let openedForPrint = [];
function backToScreen() {
  for (const part of openedForPrint.splice(0)) part.open = false;
  for (const part of all("table.part")) part.remove();
  for (const table of all("table[hidden]")) table.hidden = false;
}
addEventListener("beforeprint", () => {
  backToScreen();
  const closed = (part) => part.closest(".analysis:not([open])");
  openedForPrint = all("details:not([open])").filter((part) => !filter || !closed(part));
  for (const part of openedForPrint) part.open = true;
  for (const image of all("img")) if (!closed(image)) image.loading = "eager";
  for (const table of all(".table table").filter((table) => !closed(table))) {
    const parts = partsForPaper(table);
    table.after(...parts);
    table.hidden = parts.length > 0;
  }
});
addEventListener("afterprint", backToScreen);
