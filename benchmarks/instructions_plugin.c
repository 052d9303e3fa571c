//go:build ignore

// A plugin for qemu-aarch64. At each call of getppid, it prints how many
// instructions all threads of the program have executed so far.
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

// Debian ships no header for plugins, so this declares the little that it needs.
struct block;
typedef uint64_t id;
typedef uint64_t arg;
size_t qemu_plugin_tb_n_insns(const struct block *);
void qemu_plugin_register_vcpu_tb_trans_cb(id, void (*)(id, struct block *));
void qemu_plugin_register_vcpu_tb_exec_cb(struct block *, void (*)(unsigned, void *), int flags, void *);
void qemu_plugin_register_vcpu_syscall_cb(id, void (*)(id, unsigned, int64_t, arg, arg, arg, arg, arg, arg, arg, arg));

int qemu_plugin_version = VERSION;

enum { getppid_on_arm64 = 173 };

static uint64_t executed;

static void enter(unsigned thread, void *length) { __atomic_fetch_add(&executed, (size_t)length, __ATOMIC_RELAXED); }

static void translate(id plugin, struct block *b) {
  qemu_plugin_register_vcpu_tb_exec_cb(b, enter, 0, (void *)qemu_plugin_tb_n_insns(b));
}

static void call(id plugin, unsigned thread, int64_t number, arg a, arg b, arg c, arg d, arg e, arg f, arg g, arg h) {
  if (number == getppid_on_arm64) {
    printf("%llu\n", (unsigned long long)__atomic_load_n(&executed, __ATOMIC_RELAXED));
    fflush(stdout);
  }
}

int qemu_plugin_install(id plugin, const void *info, int argc, char **argv) {
  qemu_plugin_register_vcpu_tb_trans_cb(plugin, translate);
  qemu_plugin_register_vcpu_syscall_cb(plugin, call);
  return 0;
}
