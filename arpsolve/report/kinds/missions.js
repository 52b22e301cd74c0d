// Sorts the table of missions, and opens a row to its legs and plots.
const table = document.getElementById("missions");
const headings = table.querySelectorAll(":scope > thead th");
for (const heading of headings) {
  heading.querySelector("button").addEventListener("click", () => {
    const way = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", way > 0 ? "ascending" : "descending");
    const key = (body) => body.rows[0].cells[heading.cellIndex].dataset.key;
    const isText = "text" in heading.dataset;
    const compare = (a, b) => (isText ? a.localeCompare(b, "en", { numeric: true }) : a - b);
    // A blank cell comes last either way.
    const order = (a, b) => !key(a) - !key(b) || way * compare(key(a), key(b));
    table.append(...[...table.tBodies].sort(order));
  });
}
for (const opener of table.querySelectorAll("button.opener")) {
  opener.addEventListener("click", () => {
    const details = document.getElementById(opener.getAttribute("aria-controls"));
    details.hidden = !details.hidden;
    opener.setAttribute("aria-expanded", !details.hidden);
  });
}
