// A BME280 on I2C and a DS18B20 on a 1-Wire bus, as their datasheets describe them, for the interpreter to talk to.

/** Stand-ins for buses that a Linux build has, but with nothing on them. */
export const BUSES = `
  I2C.prototype.writeTo = (to, data) => hostCall("i2cWrite", [].concat(data));
  I2C.prototype.readFrom = (from, size) => E.toUint8Array(hostCall("i2cRead", size));
  OneWire.prototype.search = () => ["28ff4c5a61160421"];
  OneWire.prototype.select = OneWire.prototype.write = () => {};
  OneWire.prototype.read = () => E.toUint8Array(hostCall("scratchpad"));`;

const TRIM = {
  temp: [27504, 26435, -1000],
  pressure: [36477, -10685, 3024, 2855, 140, -7, 15500, -14600, 6000],
  humidity: [75, 362, 0, 313, 50, 30],
};
const enum Register {
  Trim = 0x88,
  FirstHumidityTrim = 0xa1,
  MoreHumidityTrim = 0xe1,
  Data = 0xf7,
}

interface Reading {
  temp: number;
  pressure: number;
  humidity: number;
  soil: number;
}

/** The datasheet's formulas in floating point. */
function compensated(rawTemp: number, rawPressure: number, rawHumidity: number): Omit<Reading, "soil"> {
  const [t1, t2, t3] = TRIM.temp;
  const [p1, p2, p3, p4, p5, p6, p7, p8, p9] = TRIM.pressure;
  const [h1, h2, h3, h4, h5, h6] = TRIM.humidity;
  const rise = rawTemp / 2 ** 14 - t1 / 2 ** 10;
  const fine = rise * t2 + (rise / 8) ** 2 * t3;

  const warmth = fine / 2 - 64_000;
  const offset = ((warmth ** 2 * p6) / 2 ** 15 + 2 * warmth * p5) / 4 + p4 * 2 ** 16;
  const gain = (1 + ((p3 * warmth ** 2) / 2 ** 19 + p2 * warmth) / 2 ** 34) * p1;
  const pascals = ((2 ** 20 - rawPressure - offset / 2 ** 12) * 6250) / gain;

  const above = fine - 76_800;
  const wetness =
    (rawHumidity - (64 * h4 + (h5 * above) / 2 ** 14)) *
    (h2 / 2 ** 16) *
    (1 + ((h6 * above) / 2 ** 26) * (1 + (h3 * above) / 2 ** 26));
  return {
    temp: fine / 5120,
    pressure: (pascals + ((p9 * pascals ** 2) / 2 ** 31 + (p8 * pascals) / 2 ** 15 + p7) / 16) / 100,
    humidity: wetness * (1 - (h1 * wetness) / 2 ** 19),
  };
}

/** Dallas's CRC of eight bits. */
function checked(bytes: number[]): number[] {
  let crc = 0;
  for (const byte of bytes)
    for (let bit = 0; bit < 8; bit++) crc = (crc ^ (byte >> bit)) & 1 ? (crc >> 1) ^ 0x8c : crc >> 1;
  return [...bytes, crc];
}

export class SensorBench {
  /** One for each time that the BME280 was read. Every reading differs from the last. */
  readonly given: Reading[] = [];
  private readonly registers = Buffer.alloc(256);
  private pointer = 0;

  readonly handlers = {
    i2cWrite: ([register, value]: number[]): void => {
      this.pointer = register;
      if (value !== undefined) this.registers[register] = value;
    },
    i2cRead: (size: number): number[] => {
      if (this.pointer === Register.Data) this.measure();
      return [...this.registers.subarray(this.pointer, this.pointer + size)];
    },
    /** At nine bits, so that a conversion is short. */
    scratchpad: (): number[] => {
      const sixteenths = this.soil() * 16;
      return checked([sixteenths & 255, (sixteenths >> 8) & 255, 75, 70, 0x1f, 0xff, 0, 0x10]);
    },
  };

  constructor() {
    const [h1, h2, h3, h4, h5, h6] = TRIM.humidity;
    this.registers.set(
      new Uint8Array(Int16Array.from([...TRIM.temp, ...TRIM.pressure]).buffer),
      Register.Trim,
    );
    this.registers[Register.FirstHumidityTrim] = h1;
    this.registers.set(
      [h2, h2 >> 8, h3, h4 >> 4, (h4 & 15) | (h5 << 4), h5 >> 4, h6],
      Register.MoreHumidityTrim,
    );
  }

  private soil(): number {
    return (this.given.length % 40) / 2 - 2;
  }

  private measure(): void {
    const wave = Math.sin(this.given.length);
    const [temp, pressure, humidity] = [
      519_888 + 9000 * wave,
      415_148 - 7000 * wave,
      30_000 + 2000 * wave,
    ].map(Math.round);
    this.registers.writeUIntBE(pressure << 4, Register.Data, 3);
    this.registers.writeUIntBE(temp << 4, Register.Data + 3, 3);
    this.registers.writeUInt16BE(humidity, Register.Data + 6);
    this.given.push({ ...compensated(temp, pressure, humidity), soil: this.soil() });
  }
}
