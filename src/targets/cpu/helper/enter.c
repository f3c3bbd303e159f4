/* Hands the CPU to one instruction, and takes it back. */
#include "host.h"
#include <asm/ldt.h>
#include <asm/prctl.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <ucontext.h>

/* The one page of ours that 16-bit and 32-bit code can reach. It is not writable there. */
#define GATE 0xb5e70000ul
/* The base of the LDT's segments. It lifts the case's lowest pages out of the range that Linux will not map. */
#define SHIFT 0x4b5d0000u

/* Places in the gate. The copy of an instruction follows a six-byte `mov esp`. */
enum { SET_ESP = 0, COPY = 6, BOUNCE = 0x40, TO_HELPER = 0x80, HELPER_ADDRESS = 0x88 };
enum { LINUX_CODE32 = 0x23, LINUX_DATA = 0x2b, LINUX_CODE64 = 0x33 };
enum { LDT_CODE32, LDT_DATA32, LDT_CODE16, LDT_DATA16 };
#define LDT_SELECTOR(entry) ((entry) << 3 | 7)
enum { FETCH_FAULT = 1 << 4 };

/* Shared with the assembly below. */
#define SHARED __attribute__((visibility("hidden"), used))
SHARED Registers *live;
SHARED uint64_t entry_frame[5], helper_rsp, guest_rsp;
SHARED bool with_ymm;
_Static_assert(offsetof(Registers, rflags) == 136 && offsetof(Registers, mxcsr) == 400 &&
                   offsetof(Registers, xmm) == 512 && offsetof(Registers, ymm_high) == 768,
               "the assembly's offsets");

void enter_guest(void), leave_guest(void), signal_entry(int, siginfo_t *, void *);
_Noreturn void resume_helper(void);

/*
 * The registers are reached through rsp, which is safe since signals have a stack of their own. Every access on the way
 * out is aligned, since the case's alignment check is still in force.
 */
__asm__(".pushsection .text\n"
        ".macro each_register move\n"
        "  .set at, 0\n"
        "  .irp name, rax,rcx,rdx,rbx,rsp,rbp,rsi,rdi,r8,r9,r10,r11,r12,r13,r14,r15\n"
        "    .ifnc \\name, rsp\n"
        "      \\move movq, \\name, at\n"
        "    .endif\n"
        "    .set at, at + 8\n"
        "  .endr\n"
        "  .irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15\n"
        "    \\move movaps, xmm\\n, (512+16*\\n)\n"
        "  .endr\n"
        ".endm\n"
        ".macro load move, name, offset\n"
        "  \\move \\offset(%rsp), %\\name\n"
        ".endm\n"
        ".macro save move, name, offset\n"
        "  \\move %\\name, \\offset(%rsp)\n"
        ".endm\n"
        "enter_guest:\n"
        "  push %rbx; push %rbp; push %r12; push %r13; push %r14; push %r15\n"
        "  mov %rsp, helper_rsp(%rip)\n"
        "  mov live(%rip), %rsp\n"
        "  ldmxcsr 400(%rsp)\n"
        "  each_register load\n"
        "  cmpb $0, with_ymm(%rip)\n"
        "  je 1f\n"
        "  .irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15\n"
        "    vinsertf128 $1, (768+16*\\n)(%rsp), %ymm\\n, %ymm\\n\n"
        "  .endr\n"
        "1:lea entry_frame(%rip), %rsp\n"
        "  iretq\n"
        "leave_guest:\n"
        "  mov %rsp, guest_rsp(%rip)\n"
        "  mov live(%rip), %rsp\n"
        "  each_register save\n"
        "  mov %rsp, %rdi\n"
        "  mov helper_rsp(%rip), %rsp\n"
        "  mov guest_rsp(%rip), %rax\n"
        "  mov %rax, 32(%rdi)\n"
        "  stmxcsr 400(%rdi)\n"
        "  pushfq\n"
        "  popq 136(%rdi)\n"
        "  cmpb $0, with_ymm(%rip)\n"
        "  je resume_helper\n"
        "  .irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15\n"
        "    vextractf128 $1, %ymm\\n, (768+16*\\n)(%rdi)\n"
        "  .endr\n"
        "  vzeroupper\n"
        "resume_helper:\n"
        "  mov helper_rsp(%rip), %rsp\n"
        "  pushq $0x202; popfq\n"
        "  pop %r15; pop %r14; pop %r13; pop %r12; pop %rbp; pop %rbx\n"
        "  ret\n"
        "signal_entry:\n"
        "  pushfq; andl $~0x40000, (%rsp); popfq\n"
        "  jmp on_signal\n"
        ".popsection\n");

static uint8_t *writable_gate;
static bool has_ldt, bouncing;
static volatile bool running;
static uint64_t instruction_rip;
static int live_traits;
static Stop stop;

static _Alignas(64) Image image;

/* Until `unload_x87` the case's exception may be pending, so the helper must not use the x87 or MMX itself. */
static void load_x87(const Registers *regs) {
  write_x87(&image, regs);
  __asm__ volatile("fxrstor64 %0"
                   :
                   : "m"(image)
                   : "xmm0", "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "xmm8", "xmm9", "xmm10", "xmm11",
                     "xmm12", "xmm13", "xmm14", "xmm15");
}

static void unload_x87(Registers *regs) {
  /* Neither of them waits. */
  __asm__ volatile("fxsave64 %0; fninit" : "+m"(image));
  read_x87(regs, &image);
}

/* Takes what an instruction with these traits can change from the xsave area of a signal's frame. */
static void read_saved_fpu(Registers *regs, const void *saved, int traits) {
  const Area *area = saved;
  memcpy(regs->xmm, area->legacy.xmm, sizeof regs->xmm);
  regs->mxcsr = area->legacy.mxcsr;
  if (traits & X87) read_x87(regs, &area->legacy);
  if (!(traits & YMM)) return;
  if (area->header.present & AVX_STATE) memcpy(regs->ymm_high, area->ymm_high, sizeof regs->ymm_high);
  else memset(regs->ymm_high, 0, sizeof regs->ymm_high);
}

static void read_frame(const mcontext_t *frame) {
  static const int ORDER[] = {REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP, REG_RSI, REG_RDI,
                              REG_R8,  REG_R9,  REG_R10, REG_R11, REG_R12, REG_R13, REG_R14, REG_R15};
  for (int reg = 0; reg < 16; reg++) live->gpr[reg] = frame->gregs[ORDER[reg]];
  live->rip = frame->gregs[REG_RIP];
  live->rflags = frame->gregs[REG_EFL];
  read_saved_fpu(live, frame->fpregs, live_traits);
}

/* It returns only to let the instruction go on. No signal is blocked meanwhile, so it can leave by a jump. */
SHARED void on_signal(int signal, siginfo_t *info, void *context) {
  if (!running || info->si_code <= 0) quit(128 + signal);
  mcontext_t *frame = &((ucontext_t *)context)->uc_mcontext;
  greg_t *saved = frame->gregs;
  if (bouncing) {
    bouncing = false;
    saved[REG_RIP] = live->rip;
    saved[REG_RSP] = live->gpr[RSP];
    saved[REG_EFL] = live->rflags;
    return;
  }
  /* A fault anywhere else is not the case's, and must not be reported as its result. */
  if (saved[REG_TRAPNO] != DEBUG_TRAP && (uint64_t)saved[REG_RIP] != instruction_rip) quit(128 + signal);
  if (saved[REG_TRAPNO] == PAGE_FAULT) {
    bool genuine = false;
    stop.status = resolve_fault(saved[REG_CR2], saved[REG_ERR] & FETCH_FAULT, &genuine);
    if (stop.status == RAN && !genuine) return;
  }
  stop.vector = saved[REG_TRAPNO];
  stop.error = saved[REG_ERR];
  read_frame(frame);
  resume_helper();
}

/*
 * iret to a 16-bit stack keeps the upper bits of our rsp. If that could put rsp within the signal stack, Linux would
 * take a signal there for a nested one, and kill us where it finds no room. So that stack has whole 64 KiB blocks.
 */
static void catch_exceptions(void) {
  enum { BLOCK = 0x10000, STACK_SIZE = 2 * BLOCK };
  static uint8_t room[STACK_SIZE + BLOCK];
  static const int SIGNALS[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGTRAP};
  const stack_t stack = {.ss_sp = room + -(uintptr_t)room % BLOCK, .ss_size = STACK_SIZE};
  if (sigaltstack(&stack, NULL) != 0) cannot("set a signal stack");
  const struct sigaction action = {.sa_sigaction = signal_entry, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER};
  for (size_t at = 0; at < COUNT(SIGNALS); at++)
    if (sigaction(SIGNALS[at], &action, NULL) != 0) cannot("catch signals");
}

/* Writes `jmp [rip+…]` to leave_guest. */
static void put_jump_home(size_t at) {
  const int32_t distance = HELPER_ADDRESS - (at + 6);
  memcpy(writable_gate + at, "\xff\x25", 2);
  memcpy(writable_gate + at + 2, &distance, 4);
}

static void build_gate(void) {
  writable_gate = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  /* An old size of zero makes a second view of a shared mapping. */
  void *gate = mremap(writable_gate, 0, PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, (void *)GATE);
  if (gate == MAP_FAILED || mprotect(gate, PAGE, PROT_READ | PROT_EXEC) != 0) cannot("map executable memory");
  const uint64_t home = (uint64_t)leave_guest;
  memset(writable_gate, 0xf4, PAGE); /* hlt, which faults */
  memcpy(writable_gate + SET_ESP, "\x66\xbc", 2);
  memcpy(writable_gate + HELPER_ADDRESS, &home, 8);
  put_jump_home(TO_HELPER);
}

static bool is_readable(uint32_t selector) {
  bool readable;
  __asm__ volatile("verr %w1" : "=@ccz"(readable) : "r"(selector) : "memory");
  return readable;
}

static bool build_ldt(void) {
  enum { WRITE_LDT = 0x11 };
  for (int entry = LDT_CODE32; entry <= LDT_DATA16; entry++) {
    const bool code = entry == LDT_CODE32 || entry == LDT_CODE16;
    struct user_desc segment = {.entry_number = entry, .base_addr = SHIFT, .limit = 0xfffff, .limit_in_pages = 1,
                                .seg_32bit = entry < LDT_CODE16,
                                .contents = code ? MODIFY_LDT_CONTENTS_CODE : MODIFY_LDT_CONTENTS_DATA};
    if (raw_call(SYS_modify_ldt, WRITE_LDT, (long)&segment, sizeof segment, 0, 0) != 0) return false;
  }
  /* Under some hypervisors, PVM for one, the call succeeds and the CPU never sees the table. */
  return is_readable(LDT_SELECTOR(LDT_DATA16));
}

int prepare_entry(void) {
  catch_exceptions();
  build_gate();
  has_ldt = build_ldt();
  return has_ldt ? 16 : is_readable(LINUX_CODE32) ? 32 : 64;
}

uint32_t segment_shift(void) { return has_ldt ? SHIFT : 0; }

static uint32_t selector(int bits, bool code) {
  if (bits == 64) return code ? LINUX_CODE64 : LINUX_DATA;
  if (!has_ldt) return code ? LINUX_CODE32 : LINUX_DATA;
  return LDT_SELECTOR((bits == 32 ? LDT_CODE32 : LDT_CODE16) + !code);
}

Status load_segments(const Guest *guest) {
  const uint32_t data = selector(guest->bits, false);
  __asm__ volatile("mov %0, %%ds; mov %0, %%es; mov %0, %%fs; mov %0, %%gs" : : "r"(data) : "memory");
  const uint64_t fs = guest->regs.fs_base, gs = guest->regs.gs_base;
  if (fs && raw_call(SYS_arch_prctl, ARCH_SET_FS, fs, 0, 0, 0) != 0) return SKIP_SEGMENT_BASE;
  if (gs && raw_call(SYS_arch_prctl, ARCH_SET_GS, gs, 0, 0, 0) != 0) return SKIP_SEGMENT_BASE;
  return RAN;
}

static uint64_t gate_offset(int bits, size_t at) { return GATE + at - (bits == 64 ? 0 : segment_shift()); }

static Stop run(Registers *regs, int bits, int traits, uint64_t rip, uint64_t rflags) {
  const uint64_t frame[] = {rip, selector(bits, true), rflags, regs->gpr[RSP], selector(bits, false)};
  memcpy(entry_frame, frame, sizeof frame);
  live = regs;
  live_traits = traits;
  with_ymm = traits & YMM;
  stop = (Stop){RAN, -1, 0};
  if (traits & X87) load_x87(regs);
  running = true;
  enter_guest();
  running = false;
  /* After a signal the state was in its frame, and the kernel has given us a fresh one. */
  if (traits & X87 && stop.vector < 0) unload_x87(regs);
  return stop;
}

Stop run_in_place(Registers *regs, int bits, const Instruction *instruction) {
  instruction_rip = regs->rip;
  if (bits != 16) return run(regs, bits, instruction->traits, regs->rip, regs->rflags);
  /* iret to a 16-bit stack loads only sp. The kernel can set all of esp, so fault first and return through it. */
  bouncing = true;
  return run(regs, bits, instruction->traits, gate_offset(bits, BOUNCE), regs->rflags & ~TRAP);
}

Stop run_copy(Registers *regs, int bits, const Instruction *instruction) {
  size_t at = COPY + instruction->length;
  memcpy(writable_gate + COPY, instruction->bytes, MAX_LENGTH);
  if (bits == 64) {
    put_jump_home(at);
  } else {
    const uint64_t far_pointer = (GATE + TO_HELPER) | (uint64_t)LINUX_CODE64 << 32;
    if (bits == 16) writable_gate[at++] = 0x66;
    writable_gate[at++] = 0xea;
    memcpy(writable_gate + at, &far_pointer, 6);
  }
  if (bits == 16) memcpy(writable_gate + SET_ESP + 2, &regs->gpr[RSP], 4);
  instruction_rip = gate_offset(bits, COPY);
  const uint64_t rip = regs->rip, entry = bits == 16 ? gate_offset(bits, SET_ESP) : instruction_rip;
  const Stop result = run(regs, bits, instruction->traits, entry, regs->rflags);
  /* The x87 has noted where the copy was. */
  if (regs->last_instruction == instruction_rip) regs->last_instruction = rip;
  return result;
}
