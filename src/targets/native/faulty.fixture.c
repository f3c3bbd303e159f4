/* An emulator whose first byte of code chooses a way to go wrong. It is valid as C and as C++. */
#include "emufuzz.h"

#include <assert.h>

static struct {
  int (*read_msr)(int);
} volatile ops;
static int *volatile nowhere;
static int runs;

__attribute__((noinline)) static void wild_store(void) { *nowhere = 1; }
__attribute__((noinline)) static int emulate_rdmsr(void) { return ops.read_msr(0) + 1; }
__attribute__((noinline)) static int overflow(volatile char *heap, int at) { return heap[at]; }

static emufuzz_status run(emufuzz_case *c) {
  uint8_t opcode;
  uint32_t value;
  if (!emufuzz_fetch(c, c->state.rip, &opcode, 1)) return EMUFUZZ_RAN;
  puts("stray output");
  fputs("stray log\n", stderr);
  c->state.gpr[EMUFUZZ_RDX] = (uint64_t)++runs;
  if (opcode == 1) wild_store();
  if (opcode == 2) emulate_rdmsr();
  assert(opcode != 3);
  while (opcode == 4) pause();
  if (opcode == 5) exit(7);
  if (opcode == 6) overflow((char *)malloc(c->steps), 2);
  if (opcode == 7) return emufuzz_skip("not today");
  if (opcode == 8) kill(0, SIGKILL);
  if (opcode == 9 && emufuzz_read(c, c->state.gpr[EMUFUZZ_RAX], &value, 4)) {
    value++;
    emufuzz_write(c, c->state.gpr[EMUFUZZ_RAX], &value, 4);
  }
  if (opcode == 10) {
    c->state.pat = c->state.xmm[15][1] + c->state.seg[EMUFUZZ_IDTR].limit + c->state.dr7 + c->state.cpl;
    c->state.seg[EMUFUZZ_GS].attr = 1;
  }
  return EMUFUZZ_RAN;
}

int main(void) { return emufuzz_serve(run, NULL); }
