// A value by day, as an area or as bars. The pointer and the arrow keys read off single days.

import { h, svg } from "../core/dom.js";

const HEIGHT = 100;
const KEYS = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity };

/** `points` are pairs of a day and its value. `show` writes a value in full, `tick` briefly. */
export function chart(locale, { title, kind, points, show, tick }) {
  const top = ceiling(Math.max(...points.map(([, value]) => value)));
  const heights = points.map(([, value]) => (value / top) * HEIGHT);
  const last = points.length - 1;
  const cursor = svg("line.cursor", { y1: 0, y2: HEIGHT });
  const reading = h("p.muted", { "aria-hidden": "true" });
  let place;

  function point(wanted) {
    place = Math.max(0, Math.min(last, wanted));
    const [day, value] = points[place];
    reading.textContent = `${locale.day(day)}: ${show(value)}`;
    for (const end of ["x1", "x2"]) cursor.setAttribute(end, place + 0.5);
    plot.setAttribute("aria-valuenow", place);
    plot.setAttribute("aria-valuetext", reading.textContent);
  }

  const controls = {
    role: "slider",
    tabindex: 0,
    "aria-label": title,
    "aria-valuemax": last,
    onpointermove: ({ clientX }) => {
      const { left, width } = plot.getBoundingClientRect();
      point(Math.floor(((clientX - left) / width) * points.length));
    },
    onpointerleave: () => point(last),
    onkeydown: (event) => {
      if (!KEYS[event.key]) return;
      event.preventDefault();
      point(place + KEYS[event.key]);
    },
  };
  // The drawing stretches to any width, so its labels are ordinary text beside it.
  const canvas = {
    viewBox: `0 0 ${points.length} ${HEIGHT}`,
    preserveAspectRatio: "none",
    "aria-hidden": "true",
  };
  const grid = [0, HEIGHT / 2, HEIGHT].map((y) =>
    svg("line.grid", { x1: 0, x2: points.length, y1: y, y2: y }),
  );
  const plot = h(
    "div.plot",
    controls,
    svg("svg", canvas, grid, (kind === "area" ? area : bars)(heights), cursor),
  );
  point(last);

  const days = [0, Math.floor(last / 2), last].map((index) =>
    h("span", locale.day(points[index][0])),
  );
  return h(
    "section.card.stack",
    h("header.spread", h("h3", title), reading),
    h(
      "div.chart",
      h(
        "div.y-axis",
        [top, top / 2, 0].map((value) => h("span", tick(value))),
      ),
      plot,
      h("div.x-axis", days),
    ),
  );
}

function area(heights) {
  const line = heights.map((height, x) => `${x + 0.5},${HEIGHT - height}`).join(" ");
  return [
    svg("polygon.area", { points: `0.5,${HEIGHT} ${line} ${heights.length - 0.5},${HEIGHT}` }),
    svg("polyline.line", { points: line }),
  ];
}

function bars(heights) {
  return heights.map(
    (height, x) =>
      height > 0 && svg("rect.bar", { x: x + 0.15, y: HEIGHT - height, width: 0.7, height }),
  );
}

/** A round number at or above the largest value, whose half is whole too. */
function ceiling(largest) {
  const magnitude = 10 ** Math.floor(Math.log10(Math.max(largest, 1)));
  const steps = magnitude === 1 ? [2, 4, 6, 8, 10] : [1, 1.2, 1.6, 2, 3, 4, 6, 8, 10];
  return steps.map((step) => step * magnitude).find((top) => top >= largest);
}
