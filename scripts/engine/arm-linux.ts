const ELF_MACHINE_AT = 18;
const ELF_ARM = 40;

/** Code that is true on a Linux build of Espruino for 32-bit ARM, and false on any other Linux build. */
export const IS_ARM_LINUX =
  `(f=>[f.read(${ELF_MACHINE_AT + 1}).charCodeAt(${ELF_MACHINE_AT})==${ELF_ARM},f.close()][0])` +
  `(E.openFile("/proc/self/exe","r"))`;
