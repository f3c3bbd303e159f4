/*
 * The protocol, whose other end is wire.ts. The helper greets, then answers each request on standard input with one
 * reply on standard output, until its input ends. Every message starts with its size, a multiple of 8.
 */
#include "helper.h"
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>

#define MAX_REQUEST 0x80000
#define MAX_REPLY (sizeof(Reply) + sizeof(Registers) + 64 * PAGE / 2 * 24)
/* Replies leave in pieces, so that the driver can read some while we make the next. */
#define FLUSH_SIZE 0x4000

/* Followed by the values of `xmm_mask`, the absent ranges, and the runs. */
typedef struct {
  uint32_t size;
  uint8_t bits, steps, alignment_mask, unused;
  uint16_t xmm_mask, mxcsr, absent_count, run_count;
  uint64_t fs_base, gs_base;
  uint64_t general[18];
} Request;

/* Followed by the values of the changed registers, and then by runs to its end. */
typedef struct {
  uint32_t size;
  uint8_t status;
  int8_t vector;
  uint16_t error;
  /* Bits 0 to 17 are the general registers, rip and rflags. */
  uint32_t general_mask;
  uint16_t xmm_mask, mxcsr;
} Reply;

/* Followed by its bytes, padded to a multiple of 8. */
typedef struct {
  uint64_t address, length;
} Run;

static _Alignas(8) uint8_t input[MAX_REQUEST], output[FLUSH_SIZE + MAX_REPLY];
static size_t output_size;

static size_t padded(size_t size) { return (size + 7) & -8ul; }

static void put(const void *bytes, size_t size) {
  memcpy(output + output_size, bytes, size);
  output_size += padded(size);
}

static void put_run(uint64_t address, const uint8_t *bytes, size_t length) {
  put(&(Run){address, length}, sizeof(Run));
  put(bytes, length);
}

static void flush(void) {
  for (size_t done = 0; done < output_size;) {
    const long written = raw_call(SYS_write, 1, (long)(output + done), output_size - done, 0, 0);
    if (written <= 0) quit(1);
    done += written;
  }
  output_size = 0;
}

/* Returns what follows the registers. */
static const void *read_guest(const Request *request, Guest *guest) {
  *guest = (Guest){.regs.mxcsr = request->mxcsr, .fs_base = request->fs_base, .gs_base = request->gs_base,
                   .bits = request->bits, .alignment_mask = request->alignment_mask, .vector = -1};
  memcpy(&guest->regs, request->general, sizeof request->general);
  const uint8_t *at = (const uint8_t *)(request + 1);
  for (int reg = 0; reg < 16; reg++)
    if (request->xmm_mask >> reg & 1) memcpy(guest->regs.xmm[reg], at, 16), at += 16;
  return at;
}

static Status run_once(const Request *request, const Run *run, Guest *guest) {
  Status status = load_segments(guest);
  for (int number = 0; number < request->run_count && status == RAN; number++) {
    status = load_ram(run->address, (const uint8_t *)(run + 1), run->length);
    run = (const Run *)((const uint8_t *)(run + 1) + padded(run->length));
  }
  for (int done = 0; done < request->steps && status == RAN && guest->vector < 0; done++) status = step(guest);
  /* AMD's ldmxcsr takes a bit for its misaligned mode, which no case has. */
  return guest->regs.mxcsr > UINT16_MAX ? SKIP_EXTENSION : status;
}

static void put_changes(const Registers *before, const Registers *after, Reply *reply) {
  for (int reg = 0; reg < 18; reg++) {
    const size_t at = reg * sizeof(uint64_t);
    if (memcmp((const char *)before + at, (const char *)after + at, 8) == 0) continue;
    reply->general_mask |= 1 << reg;
    put((const char *)after + at, 8);
  }
  for (int reg = 0; reg < 16; reg++) {
    if (memcmp(before->xmm[reg], after->xmm[reg], 16) == 0) continue;
    reply->xmm_mask |= 1 << reg;
    put(after->xmm[reg], 16);
  }
}

static void answer(const Request *request) {
  Guest before, guest;
  const Range *absent = read_guest(request, &before);
  begin_memory(before.bits, segment_shift(), absent, request->absent_count);
  Status status;
  for (;;) {
    guest = before;
    status = run_once(request, (const Run *)(absent + request->absent_count), &guest);
    /* An instruction that starts again can read what it half wrote, as enter does. So repeat it all, undisturbed. */
    if (!was_interrupted() || status != RAN) break;
    end_memory(NULL);
  }

  const size_t start = output_size;
  Reply reply = {.status = status, .vector = guest.vector, .error = guest.error, .mxcsr = guest.regs.mxcsr};
  output_size += sizeof reply;
  put_changes(&before.regs, &guest.regs, &reply);
  end_memory(put_run);
  if (status != RAN) output_size = start + sizeof reply;
  reply.size = output_size - start;
  memcpy(output + start, &reply, sizeof reply);
}

static void serve(void) {
  for (size_t filled = 0;;) {
    const long got = raw_call(SYS_read, 0, (long)(input + filled), sizeof input - filled, 0, 0);
    if (got <= 0) quit(got < 0);
    filled += got;
    size_t at = 0;
    while (filled - at >= sizeof(Request)) {
      const Request *request = (const Request *)(input + at);
      if (request->size < sizeof(Request) || request->size > sizeof input) quit(1);
      if (request->size > filled - at) break;
      answer(request);
      at += request->size;
      if (output_size >= FLUSH_SIZE) flush();
    }
    flush();
    memmove(input, input + at, filled -= at);
  }
}

/* Its size, the narrowest width of code on a line, and the CPU's description. */
static void put_greeting(int narrowest) {
  char text[1024] = {0};
  size_t length = snprintf(text, sizeof text, "%d\n", narrowest);
  length = padded(length + describe_cpu(text + length, sizeof text - length));
  put(&(uint64_t){8 + length}, 8);
  put(text, length);
}

int main(int count, char **words) {
  detect_features();
  index_allow_list();
  put_greeting(prepare_entry());
  reserve_own_memory();
  enter_sandbox();
  /* A harmless call that the filter does not list: the process must die of it. */
  if (count > 1 && strcmp(words[1], "--prove-sandbox") == 0) quit(raw_call(SYS_getpid, 0, 0, 0, 0, 0) < 0);
  flush();
  serve();
}
