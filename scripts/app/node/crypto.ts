// Stands in for node:crypto. A browser has its own `randomUUID` only on HTTPS.
export const randomUUID = (): string =>
  Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join(
    "",
  );
