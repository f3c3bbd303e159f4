/* libx86emu as a target. It has no privilege levels and no paging, and reaches memory through one callback. */
#include "../native/emufuzz.h"

#include <setjmp.h>
#include <x86emu.h>

/* It runs a whole `rep` in one step, and goes on after a fault. */
enum { MAX_ACCESSES = 1 << 19 };
enum { FLAG_RESUME = 1 << 16, ATTR_PRESENT = 1 << 7 };

static x86emu_t *emu;
static x86emu_regs_t blank;
static emufuzz_case *current;
static uint32_t started, accesses;
static sel_t starting_cs;
static jmp_buf way_out;
static const char *skip_reason;

static void give_up(const char *reason) {
  skip_reason = reason;
  longjmp(way_out, 1);
}

static unsigned on_access(x86emu_t *unused, u32 address, u32 *value, unsigned type) {
  unsigned kind = type & ~0xffu, width = type & 0xff;
  size_t size = width == X86EMU_MEMIO_32 ? 4 : width == X86EMU_MEMIO_16 ? 2 : 1;
  if (++accesses > MAX_ACCESSES) give_up("too many repetitions");
  if (kind == X86EMU_MEMIO_O) return 0;
  if (kind != X86EMU_MEMIO_W) *value = 0;
  if (kind == X86EMU_MEMIO_I) return memset(value, 0xff, size), 0;
  bool done = (kind == X86EMU_MEMIO_W ? emufuzz_write(current, address, value, size)
                                      : emufuzz_read(current, address, value, size));
  if (!done) give_up("touches an absent page");
  return 0;
}

static int on_instruction(x86emu_t *unused) {
  if (started++ == current->steps) return 1;
  /* It has no debug exceptions at all, which would otherwise show on every instruction. */
  if (emu->x86.R_EFLG & (FB_TF | FLAG_RESUME)) give_up("the trap or resume flag is set");
  starting_cs = emu->x86.seg[R_CS_INDEX];
  return 0;
}

/* Only a software interrupt in real mode is delivered. A fault would push the address of its own instruction. */
static int on_exception(x86emu_t *unused, u8 vector, unsigned type) {
  bool fault = type & INTR_MODE_RESTART, real = !(emu->x86.R_CR0 & 1);
  if (real && !fault) return 0;
  bool has_code = type & INTR_MODE_ERRCODE && !real;
  emufuzz_raise(current, vector, has_code ? (int)emu->x86.intr_errcode : EMUFUZZ_NONE);
  if (fault) {
    emu->x86.R_EIP = emu->x86.saved_eip;
    emu->x86.seg[R_CS_INDEX] = starting_cs;
  }
  x86emu_stop(emu);
  return 1;
}

static u32 *general_register(int index) {
  x86emu_regs_t *x86 = &emu->x86;
  u32 *all[] = {&x86->R_EAX, &x86->R_ECX, &x86->R_EDX, &x86->R_EBX, &x86->R_ESP, &x86->R_EBP, &x86->R_ESI, &x86->R_EDI};
  return all[index];
}

static sel_t *segment(int index) {
  return index == EMUFUZZ_TR ? &emu->x86.tr : index == EMUFUZZ_LDTR ? &emu->x86.ldt : &emu->x86.seg[index];
}

static void load_state(const emufuzz_state *state) {
  x86emu_regs_t *x86 = &emu->x86;
  *x86 = blank;
  for (int i = 0; i < 8; i++) *general_register(i) = state->gpr[i];
  x86->R_EIP = state->rip;
  x86->R_EFLG = state->rflags;
  x86->R_CR0 = state->cr0;
  x86->R_CR4 = state->cr4;
  x86->R_DR6 = state->dr6;
  x86->R_DR7 = state->dr7;
  for (int i = 0; i <= EMUFUZZ_LDTR; i++) {
    const emufuzz_segment *from = &state->seg[i];
    *segment(i) = (sel_t){.base = from->base, .limit = from->limit, .sel = from->selector, .acc = from->attr};
  }
  x86->R_GDT_BASE = state->seg[EMUFUZZ_GDTR].base;
  x86->R_GDT_LIMIT = state->seg[EMUFUZZ_GDTR].limit;
  x86->R_IDT_BASE = state->seg[EMUFUZZ_IDTR].base;
  x86->R_IDT_LIMIT = state->seg[EMUFUZZ_IDTR].limit;
}

/* It has only the low halves, so a register that it left alone keeps the upper half that the case gave it. */
static void store(uint64_t *to, u32 value) {
  if ((u32)*to != value) *to = value;
}

static void store_state(emufuzz_state *state) {
  const x86emu_regs_t *x86 = &emu->x86;
  for (int i = 0; i < 8; i++) store(&state->gpr[i], *general_register(i));
  store(&state->rip, x86->R_EIP);
  store(&state->rflags, x86->R_EFLG);
  for (int i = 0; i <= EMUFUZZ_LDTR; i++) {
    emufuzz_segment *to = &state->seg[i];
    *to = (emufuzz_segment){segment(i)->sel, segment(i)->acc, segment(i)->limit, to->base};
    store(&to->base, segment(i)->base);
  }
  store(&state->seg[EMUFUZZ_GDTR].base, x86->R_GDT_BASE);
  store(&state->seg[EMUFUZZ_IDTR].base, x86->R_IDT_BASE);
  state->seg[EMUFUZZ_GDTR].limit = x86->R_GDT_LIMIT;
  state->seg[EMUFUZZ_IDTR].limit = x86->R_IDT_LIMIT;
}

static emufuzz_status run_case(emufuzz_case *c) {
  for (int seg = 0; seg <= EMUFUZZ_GS && c->mode == EMUFUZZ_REAL; seg++) {
    if (!(c->state.seg[seg].attr & ATTR_PRESENT)) return emufuzz_skip("an unusable segment in real mode");
  }
  current = c;
  started = accesses = 0;
  load_state(&c->state);
  if (setjmp(way_out)) return emufuzz_skip(skip_reason);
  x86emu_run(emu, 0);
  store_state(&c->state);
  return EMUFUZZ_RAN;
}

int main(void) {
  emu = x86emu_new(X86EMU_PERM_RWX, 0);
  x86emu_set_memio_handler(emu, on_access);
  x86emu_set_code_handler(emu, on_instruction);
  x86emu_set_intr_handler(emu, on_exception);
  blank = emu->x86;
  return emufuzz_serve(run_case, NULL);
}
