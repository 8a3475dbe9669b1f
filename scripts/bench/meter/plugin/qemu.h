// The part of QEMU's plugin interface that the meter calls. Debian ships no header for it.
#pragma once
#include <stddef.h>
#include <stdint.h>

typedef uint64_t PluginId;
typedef struct Block Block;
typedef struct Instruction Instruction;

enum { NO_REGISTERS = 0, ANY_ACCESS = 3 };

typedef void OnTranslate(PluginId, Block *);
typedef void OnExecute(unsigned thread, void *given);
typedef void OnAccess(unsigned thread, uint32_t kind, uint64_t address, void *given);
typedef void OnSyscall(PluginId, unsigned thread, int64_t number, uint64_t, uint64_t, uint64_t, uint64_t, uint64_t,
                       uint64_t, uint64_t, uint64_t);
typedef void OnSyscallReturn(PluginId, unsigned thread, int64_t number, int64_t result);

void qemu_plugin_register_vcpu_tb_trans_cb(PluginId, OnTranslate *);
void qemu_plugin_register_vcpu_tb_exec_cb(Block *, OnExecute *, int registers, void *given);
void qemu_plugin_register_vcpu_mem_cb(Instruction *, OnAccess *, int registers, int access, void *given);
void qemu_plugin_register_vcpu_syscall_cb(PluginId, OnSyscall *);
void qemu_plugin_register_vcpu_syscall_ret_cb(PluginId, OnSyscallReturn *);
size_t qemu_plugin_tb_n_insns(const Block *);
uint64_t qemu_plugin_tb_vaddr(const Block *);
Instruction *qemu_plugin_tb_get_insn(const Block *, size_t index);
void *qemu_plugin_insn_haddr(const Instruction *);
const char *qemu_plugin_path_to_binary(void);
