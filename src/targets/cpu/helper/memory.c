/*
 * The case's address space. Pages are mapped when first needed and stay for later cases, since a mapping costs more
 * than ten cases. Between cases they are zero, so comparing all of them finds every write, wherever it went.
 */
#include "helper.h"
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#define KEPT_PAGES 12
#define KEPT_FOR_CASES 256
/* Further than any instruction reaches from the addresses that it announces: enter goes 64 KiB below rsp. */
#define MOAT 0x20000ul

typedef struct {
  uint8_t *host;
  /* What the page held when the case began. It is all zero unless `filled`. */
  uint8_t *before;
  bool filled, executable;
  uint64_t last_used;
} Page;

static _Alignas(64) uint8_t copies[KEPT_PAGES + CASE_PAGES][PAGE], zeros[PAGE];
static Page pages[KEPT_PAGES + CASE_PAGES];
static size_t page_count, used_count;
static uint64_t case_number;
static bool interrupted;

static Range own[128];
static size_t own_count;

static uint64_t address_mask, shift;
static const Range *absent;
static size_t absent_count;

static uint64_t to_host(uint64_t address) { return (address + shift) & address_mask; }
static uint64_t to_case(uint64_t host) { return (host - shift) & address_mask; }

void reserve_own_memory(void) {
  FILE *maps = fopen("/proc/self/maps", "r");
  if (!maps) cannot("read /proc/self/maps");
  for (uint64_t start, end; fscanf(maps, "%lx-%lx%*[^\n]", &start, &end) == 2;) {
    if (own_count > 0 && start - MOAT <= own[own_count - 1].last) own[own_count - 1].last = end + MOAT;
    else if (own_count < COUNT(own)) own[own_count++] = (Range){start < MOAT ? 0 : start - MOAT, end + MOAT};
    else cannot("list its own memory");
  }
  fclose(maps);
  if (own_count == 0) cannot("list its own memory");
  for (size_t slot = 0; slot < COUNT(pages); slot++) pages[slot].before = copies[slot];
}

static bool is_own(uint64_t host) {
  for (size_t at = 0; at < own_count; at++)
    if (host >= own[at].start && host <= own[at].last) return true;
  return false;
}

typedef enum { PRESENT, PARTLY_ABSENT, ABSENT } Presence;

static Presence presence_of(uint64_t host) {
  const uint64_t start = to_case(host) & -PAGE, last = start + PAGE - 1;
  Presence presence = PRESENT;
  for (size_t at = 0; at < absent_count; at++) {
    if (absent[at].start <= start && absent[at].last >= last) return ABSENT;
    if (absent[at].start <= last && absent[at].last >= start) presence = PARTLY_ABSENT;
  }
  return presence;
}

static Page *find(uint64_t host) {
  for (size_t at = 0; at < page_count; at++)
    if ((uint64_t)pages[at].host == (host & -PAGE)) return &pages[at];
  return NULL;
}

static void touch(Page *page) {
  used_count += page->last_used != case_number;
  page->last_used = case_number;
}

static void drop(size_t at) {
  if (raw_call(SYS_munmap, (long)pages[at].host, PAGE, 0, 0, 0) != 0) quit(1);
  const Page dropped = pages[at];
  pages[at] = pages[--page_count];
  pages[page_count] = dropped;
}

void begin_memory(int bits, uint32_t segment_base, const Range *ranges, size_t count) {
  address_mask = width_mask(bits == 64 ? 64 : 32);
  shift = bits == 64 ? 0 : segment_base;
  absent = ranges;
  absent_count = count;
  case_number++;
  used_count = 0;
  for (size_t at = page_count; at-- > 0;) {
    const uint64_t host = (uint64_t)pages[at].host;
    const bool in_the_way = host <= address_mask && presence_of(host) != PRESENT;
    if (in_the_way || case_number - pages[at].last_used > KEPT_FOR_CASES) drop(at);
  }
  while (page_count > KEPT_PAGES) {
    size_t oldest = 0;
    for (size_t at = 1; at < page_count; at++)
      if (pages[at].last_used < pages[oldest].last_used) oldest = at;
    drop(oldest);
  }
}

static Status map(uint64_t host, Page **page) {
  const uint64_t start = host & -PAGE;
  /* Page zero is refused even to root, so that privilege changes nothing. */
  if (start == 0 || start >= USER_END || is_own(start)) return SKIP_UNMAPPABLE;
  if (used_count >= CASE_PAGES || page_count == COUNT(pages)) return SKIP_TOO_MUCH_MEMORY;
  const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED | MAP_POPULATE;
  if (raw_call(SYS_mmap, start, PAGE, PROT_READ | PROT_WRITE, flags, -1) != (long)start) return SKIP_UNMAPPABLE;
  *page = &pages[page_count++];
  **page = (Page){.host = (uint8_t *)start, .before = (*page)->before};
  return RAN;
}

/* `*page` is NULL for an absent page. */
static Status need(uint64_t host, bool execute, Page **page) {
  *page = find(host);
  if (!*page) {
    const Presence presence = presence_of(host);
    if (presence == ABSENT) return is_canonical(host) && !is_own(host) ? RAN : SKIP_UNMAPPABLE;
    const Status status = presence == PARTLY_ABSENT ? SKIP_PARTLY_ABSENT : map(host, page);
    if (status != RAN) return status;
  }
  touch(*page);
  if (!execute || (*page)->executable) return RAN;
  const int all = PROT_READ | PROT_WRITE | PROT_EXEC;
  (*page)->executable = raw_call(SYS_mprotect, (long)(*page)->host, PAGE, all, 0, 0) == 0;
  return (*page)->executable ? RAN : SKIP_UNMAPPABLE;
}

Status locate(uint64_t address, bool execute, uint8_t **host) {
  Page *page;
  const Status status = need(to_host(address), execute, &page);
  *host = page ? page->host + address % PAGE : NULL;
  return status;
}

Status resolve_fault(uint64_t host, bool execute, bool *genuine) {
  Page *page = find(host);
  if (page && (!execute || page->executable)) return SKIP_UNMAPPABLE;
  const Status status = need(host, execute, &page);
  *genuine = !page;
  if (page) interrupted = true;
  return status;
}

bool was_interrupted(void) {
  const bool answer = interrupted;
  interrupted = false;
  return answer;
}

bool approach(uint64_t address) {
  Page *page = find(to_host(address));
  if (page) touch(page);
  return page || !is_own(to_host(address));
}

Status load_ram(uint64_t address, const uint8_t *bytes, size_t length) {
  for (size_t done = 0, size; done < length; done += size) {
    const uint64_t at = address + done, offset = at % PAGE;
    size = PAGE - offset < length - done ? PAGE - offset : length - done;
    if (at > address_mask) continue;
    /* Bytes that cannot be placed matter only if they are touched, and that fails in the same way. */
    Page *page;
    const Status status = need(to_host(at), false, &page);
    if (status == SKIP_TOO_MUCH_MEMORY) return status;
    if (!page) continue;
    memcpy(page->host + offset, bytes + done, size);
    memcpy(page->before + offset, bytes + done, size);
    page->filled = true;
  }
  return RAN;
}

static void report_changes(const Page *page, void (*changed)(uint64_t, const uint8_t *, size_t)) {
  const uint8_t *now = page->host, *before = page->before;
  for (size_t at = 0; at < PAGE;) {
    if (at % 128 == 0 && memcmp(now + at, before + at, 128) == 0) {
      at += 128;
      continue;
    }
    const size_t start = at;
    while (at < PAGE && now[at] != before[at]) at++;
    if (at > start) changed(to_case((uint64_t)now + start), now + start, at - start);
    else at++;
  }
}

void end_memory(void (*changed)(uint64_t, const uint8_t *, size_t)) {
  for (Page *page = pages; page < pages + page_count; page++) {
    const bool written = memcmp(page->host, page->filled ? page->before : zeros, PAGE) != 0;
    if (written && changed) report_changes(page, changed);
    if (written || page->filled) memset(page->host, 0, PAGE);
    if (page->filled) memset(page->before, 0, PAGE);
    page->filled = false;
  }
}
