/*
 * The protocol, whose other end is wire.ts. The program greets, then answers each request with one reply, until its
 * input ends. Every message starts with its size, a multiple of 8. Requests and replies are as case/packed.ts has them.
 */
#include "helper.h"

#define MAX_REQUEST 0x80000
#define MAX_REPLY (sizeof(Reply) + 2 * sizeof(Registers) + 64 * PAGE / 2 * 24)
#define FLUSH_SIZE 0x4000

/* Followed by the changes from the starting machine, by the start and length of each absent range, and by runs to its end. */
typedef struct {
  uint32_t size;
  uint8_t bits, unused[3];
  uint32_t steps, block_length, change_words, absent_count;
} Request;

/* Followed by the changes that the case made, in the order of their words, and then by runs to its end. */
typedef struct {
  uint32_t size, status;
  int32_t vector;
  uint32_t error, change_words, unused;
} Reply;

/* The bits that differ in one 32-bit word of `Registers`. */
typedef struct {
  uint32_t word, flipped;
} Change;

/* Followed by its bytes, padded with zeros to a multiple of 8. */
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
  memset(output + output_size + (length & -8ul), 0, 8);
  put(bytes, length);
}

static void flush(void) {
  for (size_t done = 0; done < output_size;) {
    const long written = transmit(output + done, output_size - done);
    if (written <= 0) quit(1);
    done += written;
  }
  output_size = 0;
}

/* Returns what follows the changes. */
static void *read_registers(Request *request, Registers *regs) {
  static const Registers STARTING = {.rflags = ALWAYS_ONE, .xcr0 = X87_STATE, .mxcsr = 0x1f80, .fcw = 0x37f};
  *regs = STARTING;
  Change *change = (Change *)(request + 1);
  for (int left = request->change_words / 2; left > 0; left--, change++)
    if (change->word < WORD_OF(last_opcode)) ((uint32_t *)regs)[change->word] ^= change->flipped;
  return change;
}

/* Puts each range's last address in the place of its length. */
static void read_absent(Range *ranges, uint32_t count) {
  for (Range *range = ranges; range < ranges + count; range++) {
    const uint64_t last = range->start + (range->last - 1);
    range->last = last < range->start ? ~0ull : last;
  }
}

static Status run_once(const Request *request, const Run *run, Guest *guest) {
  Status status = load_segments(guest);
  while ((const uint8_t *)run < (const uint8_t *)request + request->size && status == RAN) {
    status = load_ram(run->address, (const uint8_t *)(run + 1), run->length);
    run = (const Run *)((const uint8_t *)(run + 1) + padded(run->length));
  }
  return status == RAN ? run_case(guest, request->steps, request->block_length) : status;
}

/* Compares the words from `start` to `end`, both even. */
static void put_changes(const Registers *before, const Registers *after, uint32_t start, uint32_t end) {
  for (uint32_t word = start; word < end; word += 2) {
    const uint64_t flipped = ((const uint64_t *)before)[word / 2] ^ ((const uint64_t *)after)[word / 2];
    if (flipped == 0) continue;
    if ((uint32_t)flipped) put(&(Change){word, flipped}, sizeof(Change));
    if (flipped >> 32) put(&(Change){word + 1, flipped >> 32}, sizeof(Change));
  }
}

static void answer(Request *request) {
  Registers before;
  Guest guest;
  Range *absent = read_registers(request, &before);
  read_absent(absent, request->absent_count);
  guest.bits = request->bits;
  prepare_case();
  begin_memory(guest.bits, segment_shift(), absent, request->absent_count);
  Status status;
  for (;;) {
    guest.regs = before;
    guest.vector = -1;
    guest.error = 0;
    status = run_once(request, (const Run *)(absent + request->absent_count), &guest);
    /* An instruction that starts again can read what it half wrote, as enter does. So repeat it all, undisturbed. */
    if (!was_interrupted() || status != RAN) break;
    end_memory(NULL);
  }

  const size_t start = output_size;
  Reply reply = {.status = status, .vector = guest.vector, .error = (uint16_t)guest.error};
  output_size += sizeof reply;
  put_changes(&before, &guest.regs, 0, WORD_OF(unused_segments));
  if (memcmp(&before.mxcsr, &guest.regs.mxcsr, (WORD_OF(last_opcode) - WORD_OF(mxcsr)) * 4) != 0)
    put_changes(&before, &guest.regs, WORD_OF(mxcsr), WORD_OF(last_opcode));
  reply.change_words = (output_size - start - sizeof reply) / 4;
  end_memory(put_run);
  if (status != RAN) output_size = start + sizeof reply;
  reply.size = output_size - start;
  memcpy(output + start, &reply, sizeof reply);
}

void serve(int most_unsent) {
  for (size_t filled = 0;;) {
    const long got = receive(input + filled, sizeof input - filled);
    if (got <= 0) quit(got < 0);
    filled += got;
    size_t at = 0;
    for (int answered = 1; filled - at >= sizeof(Request); answered++) {
      Request *request = (Request *)(input + at);
      if (request->size < sizeof(Request) || request->size > sizeof input) quit(1);
      if (request->size > filled - at) break;
      answer(request);
      at += request->size;
      if (output_size >= FLUSH_SIZE || answered % most_unsent == 0) flush();
    }
    flush();
    memmove(input, input + at, filled -= at);
  }
}

void greet(const char *line) {
  char text[1024] = {0};
  const size_t length = padded(describe_cpu(write_text(write_text(text, line), "\n")) - text);
  put(&(uint64_t){8 + length}, 8);
  put(text, length);
  flush();
}
