// The types of Varve's modules on a board: for `require` in a board file, and in JavaScript written by hand.

declare module "varve-nand" {
  export function connect(
    spi: EspruinoSPI,
    cs: Pin,
    options?: import("../../hal/driver-options.ts").NandOptions,
  ): import("../../hal/flash.ts").Flash;
}
declare module "varve-nor" {
  export function connect(
    spi: EspruinoSPI,
    cs: Pin,
    options?: import("../../hal/driver-options.ts").DriverOptions,
  ): import("../../hal/flash.ts").Flash;
}
declare module "varve-sd" {
  export function connect(
    spi: EspruinoSPI,
    cs: Pin,
    options?: import("../../hal/driver-options.ts").SdOptions,
  ): import("../../hal/flash.ts").Flash;
}
declare module "varve-internal" {
  export const connect: typeof import("../../hal/internal.ts").connect;
}
declare module "varve-records" {
  export const open: typeof import("../../firmware/records/records.ts").open;
}
declare module "varve-wear" {
  export const level: typeof import("../../firmware/wear/wear.ts").level;
}
declare module "varve-pulses" {
  export const count: typeof import("../../firmware/control/pulses.ts").count;
}
declare module "varve-tasks" {
  export const create: typeof import("../../firmware/runtime/tasks.ts").create;
}
declare module "varve-net" {
  export const join: typeof import("../../firmware/net/net.ts").join;
}
declare module "varve-keyed" {
  export const connect: typeof import("../../hal/keyed-radio.ts").connect;
}
declare module "varve-net-uart" {
  export const connect: typeof import("../../hal/uart-radio.ts").connect;
}

declare namespace NodeJS {
  interface Require {
    (id: "varve"): typeof import("../../firmware/varve.ts");
    (id: "varve-nand"): typeof import("varve-nand");
    (id: "varve-nor"): typeof import("varve-nor");
    (id: "varve-sd"): typeof import("varve-sd");
    (id: "varve-internal"): typeof import("varve-internal");
    (id: "varve-records"): typeof import("varve-records");
    (id: "varve-wear"): typeof import("varve-wear");
    (id: "varve-pulses"): typeof import("varve-pulses");
    (id: "varve-tasks"): typeof import("varve-tasks");
    (id: "varve-net"): typeof import("varve-net");
    (id: "varve-keyed"): typeof import("varve-keyed");
    (id: "varve-net-uart"): typeof import("varve-net-uart");
  }
}
