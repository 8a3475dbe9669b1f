// The mouse, fingers and keys on one chart.
import type { Span } from "../times.ts";
import type { Chart } from "./chart.ts";
import type { Item } from "./cursor.ts";

/** A shorter drag is a click or a tap. */
const LEAST_DRAG_PIXELS = 5;

/** What a gesture can do to the stream's charts, all at once. Shares are of the span in view. */
export interface Controls {
  span(): Span;
  show(span: Span): void;
  move(fromShare: number, toShare: number): void;
  showAll(): void;
  select(shares: Span | undefined): void;
  point(item: Item | undefined): void;
  /** Moves the cursor by one reading, or by that share of the span. */
  step(direction: 1 | -1, share?: number): void;
  /** By a factor, about the cursor. */
  zoom(factor: number): void;
}

function sharesOf(area: HTMLElement, { clientX, clientY }: MouseEvent): [across: number, down: number] {
  const { left, top, width, height } = area.getBoundingClientRect();
  return [Math.min(1, Math.max(0, (clientX - left) / width)), (clientY - top) / height];
}

function followMouse({ area, itemAt }: Chart, controls: Controls): void {
  let start: number | undefined;
  const dragged = (event: MouseEvent): Span | undefined => {
    const [share] = sharesOf(area, event);
    if (start === undefined || Math.abs(share - start) * area.clientWidth < LEAST_DRAG_PIXELS)
      return undefined;
    return [Math.min(start, share), Math.max(start, share)];
  };
  const on = (
    type: `pointer${"down" | "move" | "up" | "cancel"}`,
    act: (event: PointerEvent) => void,
  ): void => area.addEventListener(type, (event) => event.pointerType !== "touch" && act(event));

  on("pointerdown", (event) => {
    if (event.button) return;
    [start] = sharesOf(area, event);
    area.setPointerCapture(event.pointerId);
  });
  on("pointermove", (event) => {
    controls.select(dragged(event));
    controls.point(itemAt(...sharesOf(area, event)));
  });
  on("pointerup", (event) => {
    const shares = dragged(event);
    if (shares) controls.move(...shares);
  });
  for (const type of ["pointerup", "pointercancel"] as const)
    on(type, () => controls.select((start = undefined)));
  area.addEventListener("dblclick", controls.showAll);
  area.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    const [[share], factor] = [sharesOf(area, event), Math.exp(event.deltaY / 200)];
    controls.move(share * (1 - factor), share + (1 - share) * factor);
  });
}

/** A tap reads. One finger pans, and two zoom: what was under each finger stays under it. */
function followTouches({ area, itemAt }: Chart, controls: Controls): void {
  const fingers = new Map<number, { x: number; share: number; startPixel: number }>();
  let isTap = false;
  area.addEventListener("pointerdown", (event) => {
    if (event.pointerType !== "touch") return;
    const [[from, to], [share]] = [controls.span(), sharesOf(area, event)];
    fingers.set(event.pointerId, { x: from + share * (to - from), share, startPixel: event.clientX });
    isTap = fingers.size === 1;
  });
  area.addEventListener("pointermove", (event) => {
    const moved = fingers.get(event.pointerId);
    if (!moved || (isTap &&= Math.abs(event.clientX - moved.startPixel) < LEAST_DRAG_PIXELS)) return;
    [moved.share] = sharesOf(area, event);
    const [[one, other], [from, to]] = [fingers.values(), controls.span()];
    const width = other ? (other.x - one.x) / (other.share - one.share) : to - from;
    if (width > 0 && width < Infinity)
      controls.show([one.x - one.share * width, one.x + (1 - one.share) * width]);
  });
  area.addEventListener("pointerup", (event) => {
    if (fingers.delete(event.pointerId) && isTap) controls.point(itemAt(...sharesOf(area, event)));
  });
  area.addEventListener("pointercancel", (event) => fingers.delete(event.pointerId));
}

function followKeys({ area }: Chart, controls: Controls): void {
  area.tabIndex = 0;
  area.addEventListener("keydown", (event) => {
    const leap = event.shiftKey ? 0.05 : undefined;
    const actions: Record<string, (() => void) | undefined> = {
      ArrowLeft: () => controls.step(-1, leap),
      ArrowRight: () => controls.step(1, leap),
      Home: () => controls.step(-1, Infinity),
      End: () => controls.step(1, Infinity),
      "+": () => controls.zoom(0.5),
      "=": () => controls.zoom(0.5),
      "-": () => controls.zoom(2),
      Escape: controls.showAll,
    };
    const action = actions[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  });
}

export function followGestures(chart: Chart, controls: Controls): void {
  for (const follow of [followMouse, followTouches, followKeys]) follow(chart, controls);
}

/** For the way in which this device is most likely used. */
export const gestureHint = (): string =>
  matchMedia("(pointer: coarse)").matches
    ? "Tap a chart to read it. Pinch to zoom, and drag to move."
    : "Drag across a chart to zoom; double-click for all. Keys: ← → to read, + − to zoom.";
