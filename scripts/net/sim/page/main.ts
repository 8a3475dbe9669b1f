// Runs in the browser: a map of the field for each assignment, with the sensors coloured by where their readings go.
import uPlot from "uplot";
import { element } from "../../../report/page/elements.ts";
import type { Dot, Scene } from "./scene.ts";

const MOST_WIDTH = 720;
/** What the axes take of the width and of the height, in pixels. */
const AXIS = 56;
const PADDING = 16;
const REACH_PIXELS = 20;
const GREY = "#888888";

const scenes: Scene[] = JSON.parse(document.getElementById("scenes")!.textContent!);
const [buttons, figure, pointed] = ["nav", "figure", "output"].map((tag) =>
  document.querySelector<HTMLElement>(tag)!,
);
let chart: uPlot | undefined;

/** From blue for the lowest values to red for the highest. */
const colourOf = ({ places }: Scene, place: number): string =>
  `hsl(${Math.round(215 * (1 - place / Math.max(1, places.length - 1)))} 75% 48%)`;

function describe({ places }: Scene, { id, value, place }: Dot): string {
  if (!id) return "The base station";
  return place === undefined
    ? `Node ${id}: no reading`
    : `Node ${id}: ${value}, kept at ${places[place].name}`;
}

function nearest(plot: uPlot, dots: Dot[]): Dot | undefined {
  const { left = -1, top = -1 } = plot.cursor;
  const distance = ({ x, y }: Dot): number =>
    Math.hypot(plot.valToPos(x, "x") - left, plot.valToPos(y, "y") - top);
  const dot = dots.reduce((one, other) => (distance(other) < distance(one) ? other : one));
  return left >= 0 && distance(dot) < REACH_PIXELS ? dot : undefined;
}

function draw(scene: Scene): void {
  const dots = [...scene.dots].sort((one, other) => one.x - other.x);
  const ink = getComputedStyle(document.body).color;
  const size = Math.min(14, Math.ceil(220 / Math.sqrt(dots.length)));
  const layer = (
    points: uPlot.Series.Points,
    has: (dot: Dot) => boolean,
  ): [uPlot.Series, (number | null)[]] => [
    { paths: () => null, points: { show: true, size, width: 1, ...points } },
    dots.map((dot) => (has(dot) ? dot.y : null)),
  ];
  const layers = [
    layer({ stroke: GREY, fill: "transparent" }, ({ id, place }) => !!id && place === undefined),
    layer({ stroke: ink, fill: ink, size: size + 6 }, ({ id }) => !id),
    ...scene.places.flatMap(({ station }, at) => {
      const colour = colourOf(scene, at);
      return [
        layer({ stroke: colour, fill: colour }, ({ place }) => place === at),
        layer({ stroke: colour, fill: "transparent", size: size + 18, width: 4 }, ({ id }) => id === station),
      ];
    }),
  ];

  const [right, top] = (["x", "y"] as const).map((axis) => Math.max(...dots.map((dot) => dot[axis])));
  const margin = Math.max(right, top) / 20;
  const scale =
    (Math.min(MOST_WIDTH, document.body.clientWidth) - AXIS) / (Math.max(right, top) + 2 * margin);
  const axis: uPlot.Axis = {
    size: AXIS,
    stroke: ink,
    grid: { stroke: `${GREY}30` },
    values: (_, ticks) => ticks.map((metres) => `${metres} m`),
  };
  const legend = scene.places.map(({ name, values }, at) => {
    const sample = element("td", "", "●");
    sample.style.color = colourOf(scene, at);
    return element("tr", "", sample, element("td", "", name), element("td", "", values));
  });
  const heading = element("tr", "", ...["", "Kept at", "Values"].map((text) => element("th", "", text)));

  chart?.destroy();
  figure.replaceChildren();
  chart = new uPlot(
    {
      width: AXIS + scale * (right + 2 * margin),
      height: AXIS + scale * (top + 2 * margin),
      padding: [PADDING, PADDING, 0, 0],
      legend: { show: false },
      cursor: { x: false, y: false, points: { show: false }, drag: { x: false } },
      scales: { x: { time: false, range: [-margin, right + margin] }, y: { range: [-margin, top + margin] } },
      axes: [axis, axis],
      series: [{}, ...layers.map(([series]) => series)],
      hooks: {
        setCursor: [
          (plot) => {
            const dot = nearest(plot, dots);
            pointed.textContent = dot ? describe(scene, dot) : "Point at a node to see what it read.";
          },
        ],
      },
    },
    [dots.map(({ x }) => x), ...layers.map(([, heights]) => heights)],
    figure,
  );
  figure.append(element("table", "", heading, ...legend));
}

let shown = scenes.length - 1;
function show(): void {
  [...buttons.children].forEach((button, at) => button.setAttribute("aria-pressed", `${at === shown}`));
  draw(scenes[shown]);
}

buttons.append(
  ...scenes.map(({ label }, at) =>
    Object.assign(element("button", "", label), { onclick: () => ((shown = at), show()) }),
  ),
);
addEventListener("resize", show);
show();
