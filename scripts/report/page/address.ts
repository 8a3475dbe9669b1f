// What the page keeps in its address, so that a reload or a bookmark brings it back.

/** Browsers refuse to change the address many times a second. */
const SETTLE_MS = 150;
const unwritten = new Map<string, string | undefined>();
let timer: ReturnType<typeof setTimeout> | undefined;

const fields = (): URLSearchParams => new URLSearchParams(location.hash.slice(1));

function write(): void {
  const all = fields();
  for (const [name, value] of unwritten) {
    if (value === undefined) all.delete(name);
    else all.set(name, value);
  }
  unwritten.clear();
  timer = undefined;
  if (String(all) !== String(fields())) history.replaceState(history.state, "", `#${all}`);
}

export const recalled = (name: string): string | undefined =>
  unwritten.has(name) ? unwritten.get(name) : (fields().get(name) ?? undefined);

export function remember(name: string, value: string | undefined): void {
  if (value === recalled(name)) return;
  unwritten.set(name, value);
  if (timer) return;
  write();
  timer = setTimeout(write, SETTLE_MS);
}

/** For when the address has become another screen's. */
export const forgetUnwritten = (): void => unwritten.clear();
