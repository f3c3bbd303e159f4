/* The little that the adapter has to know about an instruction, whose extent Unicorn has already found. */

typedef struct {
  uint64_t address;
  uint32_t length;
} instruction;

typedef struct {
  /* 0x90, or 0x0f84 for one with an escape. */
  uint32_t opcode;
  uint8_t modrm;
  bool repeated;
} encoding;

static encoding encoding_of(instruction insn) {
  static const char prefixes[] = "\x26\x2e\x36\x3e\x64\x65\x66\x67\xf0\xf2\xf3";
  encoding found = {0, 0, false};
  uint64_t at = insn.address;
  /* 0x40 to 0x4f can only be followed by more of the same instruction if they are REX. */
  for (; at - insn.address + 1 < insn.length; at++) {
    uint8_t byte = byte_at(at);
    if (byte >> 4 != 4 && !memchr(prefixes, byte, sizeof prefixes - 1)) break;
    found.repeated |= byte == 0xf2 || byte == 0xf3;
  }
  found.opcode = byte_at(at++);
  if (found.opcode == 0x0f) found.opcode = 0x0f00 | byte_at(at++);
  found.modrm = byte_at(at);
  return found;
}

static bool is_repeated_string(instruction insn) {
  encoding found = encoding_of(insn);
  uint32_t opcode = found.opcode & ~1u;
  return found.repeated && (opcode == 0x6c || opcode == 0x6e || (opcode >= 0xa4 && opcode <= 0xae && opcode != 0xa8));
}

static bool is_lldt(instruction insn) {
  encoding found = encoding_of(insn);
  return found.opcode == 0x0f00 && (found.modrm >> 3 & 7) == 2;
}

static const char CONTROL[] = "uses control registers or MSRs";
static const char INTERRUPTS[] = "Unicorn leaves software interrupts to a hook";

/* Why the result would be the adapter's and not Unicorn's, if it would: the control state is ours, for paging. */
static const char *beyond_the_adapter(instruction insn) {
  enum { INT = 0xcd, GROUP_7 = 0x0f01, SMSW = 4 };
  enum { SYSCALL = 0x0f05, MOV_CR = 0x0f20, WRMSR = 0x0f30, RDMSR = 0x0f32, SYSENTER = 0x0f34 };
  encoding found = encoding_of(insn);
  if (found.opcode == SYSCALL || found.opcode == SYSENTER) return "Unicorn leaves system calls to a hook";
  /* It takes `int 6` for an invalid instruction, so that one never reaches the hook. */
  if (found.opcode == INT && found.modrm == 6) return INTERRUPTS;
  if (found.opcode == GROUP_7 && (found.modrm >> 3 & 7) == SMSW) return CONTROL;
  bool privileged = (found.opcode & ~3u) == MOV_CR || found.opcode == WRMSR || found.opcode == RDMSR;
  return privileged && (snapshot()->hflags & HF_CPL) == 0 ? CONTROL : NULL;
}
