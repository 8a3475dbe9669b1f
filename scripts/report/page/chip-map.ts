// How worn the chip is, and its blocks in their order: once by use and once by wear.
import { counted } from "../../cli/words.ts";
import type { ChipMap } from "../content.ts";
import { element, key } from "./elements.ts";

function wearOf(most: number, ratedErases: number | undefined): HTMLElement[] {
  const worst = `The most worn block has been erased ${most === 1 ? "once" : counted(most, "time")}`;
  if (!ratedErases) return [element("p", "wear", `${worst}. Card makers state no rated life.`)];
  const share = (100 * most) / ratedErases;
  const used = share < 0.1 ? "under 0.1" : share.toFixed(1);
  const meter = Object.assign(element("meter"), { max: ratedErases, value: most, ariaLabel: "Wear" });
  const rating = ratedErases.toLocaleString("en-US");
  return [
    element("p", "wear", `Wear: ${used}% of its rated life. ${worst}, and may be ${rating} times.`),
    meter,
  ];
}

export function addChipMap(parent: HTMLElement, { uses, blocks, damaged, ratedErases }: ChipMap): void {
  const most = blocks.reduce((most, [, wear]) => Math.max(most, wear ?? 0), 0);
  // A card has no rating, so its blocks are shown against the lowest that cheap flash has.
  const scale = Math.max(most, ratedErases ?? 1000);

  function grid(title: string, keys: HTMLElement[], paint: (block: number) => HTMLElement): Node {
    const output = element("output");
    const cells = element("div", "blocks");
    const across = Math.max(16, 2 ** Math.ceil(Math.log2(blocks.length * 4) / 2));
    cells.style.setProperty("--across", String(across));
    blocks.forEach(([use, wear], block) => {
      const cell = cells.appendChild(paint(block));
      const damage = damaged.includes(block) ? ", damaged" : "";
      cell.title = `block ${block}: ${uses[use].label}${damage}${wear === null ? "" : `, ${counted(wear, "erase")}`}`;
      cell.onpointerenter = () => (output.textContent = cell.title);
    });
    const caption = element("figcaption", "", element("b", "", title), output);
    return element("figure", "", caption, cells, element("p", "keys", ...keys));
  }

  function shade(sample: HTMLElement, wear: number): HTMLElement {
    sample.style.setProperty("--worn", `${(100 * wear) / scale}%`);
    return sample;
  }

  // Each kind's later uses, such as a second stream's rows, get colours of their own.
  const classes = uses.map(({ kind }, i) => {
    return `${kind} tint-${uses.slice(0, i).filter((other) => other.kind === kind).length % 4}`;
  });
  const useKeys = uses.map(({ label }, i) =>
    key(classes[i], `${label} (${blocks.filter(([use]) => use === i).length})`),
  );
  if (damaged.length) useKeys.push(key("damaged", `damaged (${damaged.length})`));
  const wearKeys = [0, scale / 2, scale].map((wear) =>
    shade(key("worn", wear ? counted(Math.round(wear), "erase") : "new"), wear),
  );
  const maps = [
    grid("Use", useKeys, (block) =>
      element("i", damaged.includes(block) ? "damaged" : classes[blocks[block][0]]),
    ),
    grid("Wear", wearKeys, (block) => shade(element("i", "worn"), blocks[block][1] ?? 0)),
  ];
  parent.append(
    element(
      "section",
      "",
      element("h2", "", "Storage"),
      ...wearOf(most, ratedErases),
      element("div", "maps", ...maps),
    ),
  );
}
