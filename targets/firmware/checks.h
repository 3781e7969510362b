/*
 * What checked.py puts around a user's kernels, to run them on a PC: every integer result is held against its word,
 * and every access against its array. It needs GCC's or Clang's extensions, and no library.
 * Every name begins with ck_ or CK_, to keep clear of the user's.
 */
enum { CK_FINE, CK_OUTSIDE, CK_NO_DIVISOR, CK_BAD_SHIFT, CK_ENDLESS };
enum { CK_SLOT_BYTES = 1 << 17, CK_MOST_TURNS = 10000000, CK_FAR = 1 << 13 };
enum { CK_WINDOW, CK_VALUES, CK_STATE, CK_SERIES, CK_N_SLOTS = CK_SERIES + 4 };

#ifdef _WIN32
#define CK_PUBLIC __declspec(dllexport)
#else
#define CK_PUBLIC
#endif

CK_PUBLIC struct { double least, greatest, overflow; int bits, is_signed, overflows, unused; } ck_sites[CK_N_SITES + 1];
CK_PUBLIC struct { int kind, site, slot, overflow_site; long long index, count; } ck_fault;

static int ck_site, ck_turns;
static long long ck_sizes[CK_N_SLOTS];
/* Each array that a kernel is given lies alone in the middle of a slot, so that a stray pointer is still known. */
static long long ck_arena[CK_N_SLOTS][CK_SLOT_BYTES / 8], ck_nowhere[CK_SLOT_BYTES / 8];

static char *ck_slot(int slot) { return (char *)ck_arena[slot] + CK_SLOT_BYTES / 4; }

/* A site of 0 lies in our header, and the blame stays with the last of the user's. */
static void ck_here(int site) { ck_site = site ? site : ck_site; }

static void ck_fail(int kind, int slot, long long index, long long count)
{
    if (!ck_fault.kind) {
        ck_fault.kind = kind, ck_fault.site = ck_site, ck_fault.slot = slot;
        ck_fault.index = index, ck_fault.count = count;
    }
}

/* After a fault every loop ends, and the kernel runs out. */
static int ck_turn(int site)
{
    ck_here(site);
    if (++ck_turns > CK_MOST_TURNS) {
        ck_fail(CK_ENDLESS, 0, 0, CK_MOST_TURNS);
    }
    return !ck_fault.kind;
}

static void ck_see(int site, double exact, int bits, int is_signed)
{
    double most = bits == 64 ? 9223372036854775808.0 : (double)(1LL << (bits - 1));
    ck_here(site);
    if (!site || exact == -2147483647.0 || ck_fault.kind) {
        return;
    }
    if (!ck_sites[site].bits) {
        ck_sites[site].least = ck_sites[site].greatest = exact;
    }
    ck_sites[site].bits = bits, ck_sites[site].is_signed = is_signed;
    ck_sites[site].least = exact < ck_sites[site].least ? exact : ck_sites[site].least;
    ck_sites[site].greatest = exact > ck_sites[site].greatest ? exact : ck_sites[site].greatest;
    /* C lets unsigned words wrap, and clocks rely on it; but one narrower than a register has lost something. */
    if (is_signed ? exact < -most || exact >= most : bits < 32 && (exact < 0 || exact >= 2 * most)) {
        ck_sites[site].overflows++, ck_sites[site].overflow = exact;
        ck_fault.overflow_site = ck_fault.overflow_site ? ck_fault.overflow_site : site;
    }
}

static void *ck_at(int site, const void *base, long long index, long long size, long long array_bytes)
{
    unsigned long long place = (unsigned long long)((const char *)base - (char *)ck_arena);
    ck_here(site);
    if (array_bytes) {
        if (index < 0 || (index + 1) * size > array_bytes) {
            ck_fail(CK_OUTSIDE, -1, index, array_bytes / size);
        }
    } else if (place < sizeof ck_arena) {
        int slot = (int)(place / CK_SLOT_BYTES);
        long long offset = ((const char *)base - ck_slot(slot)) + index * size;
        if (offset < 0 || offset + size > ck_sizes[slot]) {
            ck_fail(CK_OUTSIDE, slot, offset / size, ck_sizes[slot] / size);
        }
    } else if (!base || index < -CK_FAR || index > CK_FAR) {
        ck_fail(CK_OUTSIDE, -1, index, 0);
    }
    return ck_fault.kind ? (char *)ck_nowhere + CK_SLOT_BYTES / 4 : (char *)base + index * size;
}

/* A pointer that has gone far is no longer known by its slot. */
static long long ck_offset(int site, long long index)
{
    ck_here(site);
    if (index < -CK_FAR || index > CK_FAR) {
        ck_fail(CK_OUTSIDE, -1, index, 0);
    }
    return index;
}

static int ck_operand(int site, int kind, int holds, long long value)
{
    ck_here(site);
    if (!holds) {
        ck_fail(kind, 0, value, 0);
    }
    return holds;
}

#define CK_IS_NUMBER(x) (__builtin_classify_type(x) >= 1 && __builtin_classify_type(x) <= 4)
#define CK_NUMBER(x) __builtin_choose_expr(CK_IS_NUMBER(x), (x), 0)
#define CK_IS_SIGNED(x) ((__typeof__(CK_NUMBER(x)))-1 < 0)
#define CK_SEE(site, word, exact) \
    if (CK_IS_NUMBER(word) && (__typeof__(CK_NUMBER(word)))2 == 2) ck_see(site, exact, 8 * sizeof(word), CK_IS_SIGNED(word))

/* `l`, `r` and `v` are names for one use, since its operands may hold other uses. */
#define CK_ARITHMETIC(site, l, r, v, a, op, b) ({ \
    __auto_type l = (a); __auto_type r = (b); __auto_type v = l op r; \
    if (!CK_IS_NUMBER(v)) { ck_offset(site, CK_NUMBER(l) + CK_NUMBER(r)); } \
    if (CK_IS_NUMBER(l)) { CK_SEE(site, v, CK_IS_SIGNED(v) ? (double)CK_NUMBER(l) op (double)CK_NUMBER(r) : (double)CK_NUMBER(v)); } \
    v; })
#define CK_DIVISION(site, l, r, v, a, op, b) ({ \
    __auto_type l = (a); __auto_type r = (b); __typeof__(l op r) v = 0; \
    if (CK_IS_SIGNED(v) && r == -1) { v = 1 op 1 ? -l : 0; CK_SEE(site, v, 1 op 1 ? -(double)l : 0); } \
    else if (ck_operand(site, CK_NO_DIVISOR, r != 0, 0)) { v = l op r; } \
    v; })
#define CK_SHIFT(site, l, r, v, a, op, b) ({ \
    __auto_type l = (a); __auto_type r = (b); __typeof__(l op r) v = 0; \
    if (ck_operand(site, CK_BAD_SHIFT, r >= 0 && r < 8 * (int)sizeof v, r)) { \
        v = l op r; \
        if (1 op 1) { CK_SEE(site, v, CK_IS_SIGNED(v) ? (double)l * (double)(1ULL << r) : (double)v); } \
    } \
    v; })
/* An unsigned word that is read as a signed one of its size is a difference of clocks, and no overflow. */
#define CK_KEPT(site, l, r, v, type, a) ({ \
    __auto_type r = (a); __typeof__(type) v = (__typeof__(type))r; \
    if (CK_IS_NUMBER(r)) { CK_SEE(site, v, !CK_IS_SIGNED(r) && sizeof r == sizeof v ? (double)CK_NUMBER(v) : (double)CK_NUMBER(r)); } \
    v; })
#define CK_AT(site, l, r, v, a, i) (*({ \
    __auto_type l = (a) + 0; \
    int v = __builtin_types_compatible_p(__typeof__(a), __typeof__(l)); \
    (__typeof__(l))ck_at(site, l, (i), sizeof *l, v ? 0 : sizeof(a)); }))

static void ck_copy(void *to, const void *from, long long n_bytes)
{
    for (long long i = 0; i < n_bytes; i++) {
        ((volatile char *)to)[i] = ((const char *)from)[i];
    }
}

static void *ck_give(int slot, const void *from, long long n_bytes)
{
    ck_sizes[slot] = n_bytes;
    ck_copy(ck_slot(slot), from, n_bytes);
    ck_turns = ck_fault.kind = ck_fault.overflow_site = 0;
    return ck_slot(slot);
}
