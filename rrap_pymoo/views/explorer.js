// Shows any design of a front. Names are only ever set as text.
"use strict";
const byId = (id) => document.getElementById(id);
const front = JSON.parse(byId("designs").textContent);
const [chart, marker, slider] = ["chart", "marker", "slider"].map(byId);
const suggestedRows = new Set(front.points[front.suggested].rows);
const last = front.points.length - 1;
const REACH = 40; // pixels
let kept = front.suggested;
let shown = null;

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

function tableRow(tag, className, texts) {
  return element("tr", className, ...texts.map((text, i) => element(tag, front.kinds[i], text)));
}

function show(index) {
  if (index === shown) return;
  shown = index;
  const point = front.points[index];
  const isSuggested = index === front.suggested;
  const title = `Point ${point.number.toLocaleString("en")} of ${front.total.toLocaleString("en")}`;
  byId("picked-title").textContent = isSuggested ? `${title}, suggested` : title;
  byId("picked-figures").replaceChildren(
    ...point.figures.map((figure, i) =>
      element("div", "", element("dt", "", front.labels[i]), element("dd", "", figure)),
    ),
  );
  const rows = point.rows.map((row) =>
    tableRow("td", suggestedRows.has(row) ? "" : "differs", front.rows[row]),
  );
  byId("picked-design").replaceChildren(
    element("thead", "", tableRow("th", "", front.headings)),
    element("tbody", "", ...rows),
  );
  byId("picked-key").style.visibility = isSuggested ? "hidden" : "visible";
  document.body.classList.toggle("on-suggested", isSuggested);
  marker.style.left = `${100 * point.x}%`;
  marker.style.top = `${100 * point.y}%`;
}

function keep(index) {
  kept = Math.max(0, Math.min(last, index));
  show(kept);
  slider.value = kept;
  slider.setAttribute("aria-valuetext", byId("picked-title").textContent);
}

function nearest(event) {
  const box = chart.getBoundingClientRect();
  const [x, y] = [event.clientX - box.left, event.clientY - box.top];
  let [best, least] = [kept, REACH];
  front.points.forEach((point, index) => {
    const distance = Math.hypot(point.x * box.width - x, point.y * box.height - y);
    if (distance < least) [best, least] = [index, distance];
  });
  return best;
}

chart.addEventListener("pointermove", (event) => show(nearest(event)));
chart.addEventListener("pointerleave", () => show(kept));
chart.addEventListener("click", (event) => keep(nearest(event)));
slider.addEventListener("input", () => keep(Number(slider.value)));
byId("previous").addEventListener("click", () => keep(kept - 1));
byId("next").addEventListener("click", () => keep(kept + 1));
byId("suggested").addEventListener("click", () => keep(front.suggested));
document.addEventListener("keydown", (event) => {
  const steps = { ArrowLeft: -1, ArrowRight: 1 };
  if (event.target === chart) {
    const leap = Math.ceil(last / 20);
    Object.assign(steps, { PageDown: -leap, PageUp: leap, Home: -last, End: last });
  }
  // The slider steps by itself, and a wide table scrolls by the same keys.
  const isTaken = event.target === slider || event.target.closest(".wide");
  if (isTaken || event.altKey || event.ctrlKey || event.metaKey || !(event.key in steps)) return;
  event.preventDefault();
  keep(kept + steps[event.key]);
});

chart.tabIndex = 0;
for (const id of ["marker", "controls", "picked"]) byId(id).hidden = false;
keep(front.suggested);
