// What crosses the pipes between the interpreter and the host. Members of enums take none of the guest's variables.

export const enum Pipe {
  ToHost = "to-host",
  ToGuest = "to-guest",
}

/** The files that carry a console's input. */
export const enum Typed {
  Tray = "typed",
  Bell = "bell",
}

export const enum TypedBytes {
  /** The interpreter's input queue holds 1 KiB. */
  Most = 512,
}

/** Of 64-bit floats. */
export const enum HeaderBytes {
  /** A frame's kind, the guest's uptime, and the frame's length. */
  Frame = 24,
  /** A `Reply`, and the length of the value that follows. */
  Reply = 16,
}

export const enum Frame {
  Select,
  Deselect,
  /** Bytes for the bus. No reply. */
  Write,
  /** Bytes for the bus. The reply is the bytes that came back. */
  Send,
  /** `[name, argument]` in JSON. The reply is a header, then the value. */
  Call,
  /** A pin's number. The chip's select is whichever pin was lowered last before a transfer that names none. */
  PinLow,
  PinHigh,
}

export const enum Reply {
  Json,
  Bytes,
  Numbers,
}
