/* Runs cases on the real CPU, one checked instruction at a time. docs/host-cpu.md has the safety model. */
#pragma once
#define _GNU_SOURCE
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PAGE 0x1000ul
#define MAX_LENGTH 15
/* The most pages that one case may fill or touch. It is also what bounds a huge repeat count. */
#define CASE_PAGES 40
/* Linux maps nothing for a process from here up, with four-level paging. */
#define USER_END 0x7ffffffff000ul
#define COUNT(array) (sizeof(array) / sizeof *(array))

/* How a case ended. The order is that of SKIP_REASONS in wire.ts. */
typedef enum {
  RAN,
  SKIP_FORBIDDEN,
  SKIP_EXTENSION,
  SKIP_UNMAPPABLE,
  SKIP_PARTLY_ABSENT,
  SKIP_TOO_MUCH_MEMORY,
  SKIP_HIDDEN_FLAGS,
  SKIP_SELF_OVERWRITE,
  SKIP_RIP,
  SKIP_SEGMENT_BASE,
  SKIP_ALIGNMENT,
} Status;

enum { RAX, RCX, RDX, RBX, RSP, RBP, RSI, RDI };
enum {
  ALWAYS_ONE = 1 << 1,
  STATUS_AND_DIRECTION = 0xcd5,
  TRAP = 1 << 8,
  INTERRUPT = 1 << 9,
  IOPL = 3 << 12,
  NESTED_TASK = 1 << 14,
  RESUME = 1 << 16,
  ALIGNMENT_CHECK = 1 << 18,
  VIRTUAL_INTERRUPTS = 3 << 19,
  ID = 1 << 21,
};
enum { DEBUG_TRAP = 1, INVALID_OPCODE = 6, GENERAL_PROTECTION = 13, PAGE_FAULT = 14, ALIGNMENT_FAULT = 17 };

typedef struct {
  uint64_t gpr[16], rip, rflags;
  uint64_t xmm[16][2];
  uint64_t mxcsr;
} Registers;

typedef struct {
  Registers regs;
  uint64_t fs_base, gs_base;
  int bits;
  bool alignment_mask;
  /* The exception that ended the case, or -1. */
  int vector;
  uint32_t error;
} Guest;

typedef struct {
  uint64_t start, last;
} Range;

static inline uint64_t width_mask(int bits) { return bits == 64 ? ~0ul : (1ul << bits) - 1; }
static inline bool is_canonical(uint64_t address) { return (address + (1ul << 47)) >> 48 == 0; }

/* features.c */

typedef enum {
  BASE, CMPXCHG16B, SSE3, SSSE3, SSE4_1, SSE4_2, MOVBE, POPCNT, LZCNT, BMI1, BMI2, ADX, AES, PCLMULQDQ, SHA,
  PREFETCHW, LAHF_SAHF, APX, FEATURE_COUNT,
} Feature;

extern bool has_feature[FEATURE_COUNT];
void detect_features(void);
/* Three lines: the vendor, the name and the extensions. Returns their length. */
size_t describe_cpu(char *text, size_t size);

/* allow-list.c */

typedef enum { ONE_BYTE, MAP_0F, MAP_0F38, MAP_0F3A, VEX_0F38, VEX_0F3A, MAP_COUNT } Map;
typedef enum { NO_PREFIX, PREFIX_66, PREFIX_F3, PREFIX_F2 } Prefix;
typedef enum { NO_IMMEDIATE, IB, IW, IZ, IV, IW_IB, MOFFS, REL } Immediate;

enum Trait {
  MODRM = 1 << 0,
  MEMORY_FORM = 1 << 1,
  REGISTER_FORM = 1 << 2,
  BRANCH = 1 << 3,
  /* It raises #UD, always or in 64-bit code. */
  INVALID = 1 << 4,
  INVALID_IN_64 = 1 << 5,
  ONLY_IN_64 = 1 << 6,
  /* It reaches memory through rsi, rdi, rbx or rbp without saying so in a ModRM byte. */
  IMPLICIT_ADDRESS = 1 << 7,
  STRING = 1 << 8,
  BIT_OFFSET = 1 << 9,
  READS_FLAGS = 1 << 10,
  WRITES_FLAGS = 1 << 11,
  STACK = 1 << 12,
};

typedef struct {
  uint8_t map, first, last;
  /* A bit for each Prefix, and for each value of ModRM.reg. */
  uint8_t prefixes, groups;
  uint16_t traits;
  uint8_t immediate, feature;
} Allowed;

void index_allow_list(void);
/* Any row for the opcode, which tells whether a ModRM byte follows; and the row for that byte. NULL if forbidden. */
const Allowed *find_opcode(Map map, uint8_t opcode, Prefix prefix);
const Allowed *find_form(Map map, uint8_t opcode, Prefix prefix, uint8_t modrm);

/* decode.c */

typedef struct {
  uint8_t bytes[MAX_LENGTH];
  int length, traits, address_bits;
  /* It runs into an absent page or past 15 bytes, so the CPU will fault while fetching it. */
  bool cut_off;
  bool rip_relative, has_address;
  /* It uses the stack, or some field of it could mean rsp. */
  bool may_use_rsp;
  /* The offset of its explicit memory operand. */
  uint64_t address;
} Instruction;

/* Reads the instruction at rip from the case's memory, and holds it to the allow-list. */
Status decode(const Guest *guest, Instruction *instruction);

/* memory.c. An address is the case's own unless it is called `host`. */

void reserve_own_memory(void);
/* `shift` is the base of the segments that 16-bit and 32-bit code runs in. */
void begin_memory(int bits, uint32_t shift, const Range *absent, size_t count);
Status load_ram(uint64_t address, const uint8_t *bytes, size_t length);
/* Announces that an instruction may reach memory near `address`. False if that could be the helper's own. */
bool approach(uint64_t address);
/* Makes the page present, and gives the byte's place in `*host`: NULL if the case says that it is absent. */
Status locate(uint64_t address, bool execute, uint8_t **host);
/* Judges a page fault. `*genuine` is false if the page only had to be mapped. */
Status resolve_fault(uint64_t host, bool execute, bool *genuine);
/* Whether such a fault has interrupted an instruction since the last call. */
bool was_interrupted(void);
/* Reports each run of changed bytes, unless `changed` is NULL, and leaves every page zero. */
void end_memory(void (*changed)(uint64_t address, const uint8_t *bytes, size_t length));

/* enter.c */

/* What an attempt to run one instruction came to. `vector` is -1 if no exception was raised. */
typedef struct {
  Status status;
  int vector;
  uint32_t error;
} Stop;

/* Returns the narrowest code that there are segments for: 16, 32 or 64 bits. */
int prepare_entry(void);
uint32_t segment_shift(void);
Status load_segments(const Guest *guest);
/* Both run on `regs` as they are. The first needs the trap flag in them; the second leaves rip meaningless. */
Stop run_in_place(Registers *regs, int bits);
Stop run_copy(Registers *regs, int bits, const Instruction *instruction);

/* step.c */

Status step(Guest *guest);

/* sandbox.c */

void enter_sandbox(void);
/* A system call without libc, whose wrappers need the fs base that belongs to the case. */
long raw_call(long number, long a, long b, long c, long d, long e);
_Noreturn void quit(int code);
/* For failures before the sandbox is entered. */
_Noreturn void cannot(const char *what);
