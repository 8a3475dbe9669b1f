// Runs in the page before its own code: `navigator.bluetooth` and `navigator.serial` as their specifications have
// them, in front of the test's board. What a real browser would refuse is refused, and reported as a breach.
/* global window, navigator, DOMException, Event, EventTarget, MessageChannel, ReadableStream, WritableStream */
(() => {
  const UART = "6e400001-b5a3-f393-e0a9-e50e24dcca9e";
  const PACKET_BYTES = 20;
  const textOf = (bytes) => String.fromCharCode(...new Uint8Array(bytes));
  const bytesOf = (text) => Uint8Array.from(text, (sign) => sign.charCodeAt(0));
  const nextTask = () =>
    new Promise((resolve) => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = resolve;
      port2.postMessage(0);
    });
  function breach(message, name) {
    window.boardBreach(message);
    return new DOMException(message, name);
  }
  function requireGesture() {
    if (!navigator.userActivation.isActive) throw breach("Must be handling a user gesture", "SecurityError");
  }
  /** The test calls these. */
  const link = (window.boardLink = { hear() {}, lose() {}, overrun() {} });

  const device = Object.assign(new EventTarget(), { id: "stand-in" });
  let isAllowed = false;
  let isOperating = false;
  /** Services and characteristics of an earlier one are invalid. */
  let connection = 0;

  async function operate(own, work) {
    const gone = () => new DOMException("GATT Server is disconnected.", "NetworkError");
    if (!device.gatt.connected) throw gone();
    if (own !== connection) throw breach("The attribute is no longer valid", "InvalidStateError");
    if (isOperating) throw breach("GATT operation already in progress", "NetworkError");
    isOperating = true;
    await nextTask();
    isOperating = false;
    if (!device.gatt.connected || own !== connection) throw gone();
    return work();
  }

  function service(own) {
    const write = (value) => {
      if (value.byteLength > PACKET_BYTES) throw breach("A write of over 20 bytes", "NotSupportedError");
      const text = textOf(value);
      return operate(own, () => void window.boardWrite(text));
    };
    const inbound = { writeValue: write, writeValueWithResponse: write, writeValueWithoutResponse: write };
    const outbound = new EventTarget();
    outbound.startNotifications = () =>
      operate(own, () => {
        link.hear = (text) => {
          for (let at = 0; at < text.length && device.gatt.connected; at += PACKET_BYTES) {
            outbound.value = new DataView(bytesOf(text.slice(at, at + PACKET_BYTES)).buffer);
            outbound.dispatchEvent(new Event("characteristicvaluechanged"));
          }
        };
        return outbound;
      });
    const byId = { [UART.replace("0001", "0002")]: inbound, [UART.replace("0001", "0003")]: outbound };
    return { getCharacteristic: (id) => operate(own, () => byId[id]) };
  }

  device.gatt = {
    connected: false,
    async connect() {
      if (!this.connected && !(await window.boardOpen()))
        throw new DOMException("Connection attempt failed.", "NetworkError");
      connection += Number(!this.connected);
      this.connected = true;
      Object.assign(link, { hear() {}, lose: () => this.disconnect() });
      return this;
    },
    disconnect() {
      if (!this.connected) return;
      this.connected = false;
      window.boardClose();
      device.dispatchEvent(new Event("gattserverdisconnected"));
    },
    async getPrimaryService(id) {
      if (!isAllowed || id !== UART) throw breach("The origin may not use that service", "SecurityError");
      return operate(connection, () => service(connection));
    },
  };

  const bluetooth = {
    async requestDevice({ filters = [], optionalServices = [] }) {
      requireGesture();
      device.name = await window.boardName();
      // As a board with a long name does, it advertises no service.
      if (!filters.some(({ namePrefix }) => namePrefix && device.name.startsWith(namePrefix)))
        throw new DOMException("User cancelled the requestDevice() chooser.", "NotFoundError");
      isAllowed = optionalServices.includes(UART);
      return device;
    },
  };

  /** Unplugging ends a port for good. The board comes back as another. */
  function createPort() {
    let [isOpen, isLost] = [false, false];
    let readable, writable, source;
    const lost = () => new DOMException("The device has been lost.", "NetworkError");
    const made = {
      getInfo: () => ({ usbVendorId: 0x0483, usbProductId: 0x5740 }),
      get readable() {
        if (!isOpen || isLost) return null;
        const cancel = () => void (readable = source = undefined);
        return (readable ??= new ReadableStream({ start: (given) => (source = given), cancel }));
      },
      get writable() {
        if (!isOpen || isLost) return null;
        const write = (bytes) => (isLost ? Promise.reject(lost()) : window.boardWrite(textOf(bytes)));
        return (writable ??= new WritableStream({ write, abort: () => void (writable = undefined) }));
      },
      async open({ baudRate }) {
        if (isOpen && !isLost) throw breach("The port is already open", "InvalidStateError");
        if (isLost || !(await window.boardOpen(baudRate)))
          throw new DOMException("Failed to open serial port.", "NetworkError");
        isOpen = true;
        const fail = (error) => {
          source?.error(error);
          readable = source = undefined;
        };
        link.hear = (text) => source?.enqueue(bytesOf(text));
        link.overrun = () => fail(new DOMException("Buffer overrun.", "BufferOverrunError"));
        link.lose = () => {
          isLost = true;
          port = createPort();
          window.boardClose();
          fail(lost());
        };
      },
      async close() {
        if (readable?.locked || writable?.locked)
          throw breach("Cannot close a port whose stream is locked", "TypeError");
        if (!isLost) window.boardClose();
        [isOpen, readable, writable, source] = [false];
      },
    };
    return made;
  }
  let port = createPort();
  const serial = {
    requestPort: async () => (requireGesture(), port),
    getPorts: async () => [port],
  };

  for (const [name, value] of Object.entries({ bluetooth, serial }))
    Object.defineProperty(navigator, name, { value, configurable: true });
})();
