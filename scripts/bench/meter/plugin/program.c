// Finds the interpreter's functions in its ELF file, and replaces some in memory. The file is never changed.
#include <elf.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "meter.h"

enum { THUMB_BIT = 1 };

Function *functions;
size_t functionCount;
uint8_t *memory;

static int byAddress(const void *a, const void *b) {
  uint32_t first = ((const Function *)a)->address, second = ((const Function *)b)->address;
  return (first > second) - (first < second);
}

void readFunctions(const char *path) {
  int file = open(path, O_RDONLY);
  const char *elf = mmap(NULL, lseek(file, 0, SEEK_END), PROT_READ, MAP_PRIVATE, file, 0);
  if (elf == MAP_FAILED) fail("cannot read ", path);
  close(file);
  const Elf32_Ehdr *header = (const void *)elf;
  if (header->e_type != ET_EXEC) fail("needs a static build, which this is not: ", path);
  const Elf32_Shdr *sections = (const void *)(elf + header->e_shoff), *table = NULL;
  for (int i = 0; i < header->e_shnum; i++)
    if (sections[i].sh_type == SHT_SYMTAB) table = &sections[i];
  if (!table) fail("needs the symbols that were stripped from ", path);

  const Elf32_Sym *symbols = (const void *)(elf + table->sh_offset);
  const char *names = elf + sections[table->sh_link].sh_offset;
  size_t symbolCount = table->sh_size / sizeof *symbols;
  functions = calloc(symbolCount + 1, sizeof *functions);
  for (const Elf32_Sym *symbol = symbols; symbol < symbols + symbolCount; symbol++) {
    if (ELF32_ST_TYPE(symbol->st_info) != STT_FUNC || !symbol->st_size) continue;
    Function *function = &functions[functionCount++];
    *function = (Function){names + symbol->st_name, symbol->st_value & ~THUMB_BIT, symbol->st_size, 0};
    if (isNamed(function, "jsiLoop") && !(symbol->st_value & THUMB_BIT))
      fail("needs a Thumb build, which this is not: ", path);
  }
  qsort(functions, functionCount, sizeof *functions, byAddress);
  functions[functionCount++].name = "(native code)";
}

Function *functionAt(uint32_t address) {
  Function *function = functions;
  while (function < functions + functionCount - 1 && address - function->address >= function->size) function++;
  return function;
}

bool isNamed(const Function *function, const char *name) {
  size_t length = strlen(name);
  return !strncmp(function->name, name, length) && (!function->name[length] || function->name[length] == '.');
}

Function *functionNamed(const char *name) {
  for (size_t i = 0; i < functionCount; i++)
    if (isNamed(&functions[i], name)) return &functions[i];
  fail("needs a function that this build lacks: ", name);
}

void replace(const char *name, const void *code, size_t length) {
  uintptr_t pageBytes = sysconf(_SC_PAGESIZE);
  for (Function *function = functionNamed(name); function < functions + functionCount; function++) {
    if (!isNamed(function, name)) continue;
    uint8_t *start = memory + function->address, *page = start - (uintptr_t)start % pageBytes;
    if (function->size < length || mprotect(page, start + length - page, PROT_READ | PROT_WRITE))
      fail("cannot replace ", name);
    memcpy(start, code, length);
  }
}
