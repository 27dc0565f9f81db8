/* Eight interleaved streams of Blackman and Vigna's xoshiro256++.
 *
 * One loop is compiled for each instruction set, so all of them give the same numbers.
 */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum { LANES = 8, PORTABLE = 0, AVX2 = 1, AVX512 = 2 };

#define ROTATE(x, k) ((x) << (k) | (x) >> (64 - (k)))

/* `state` is 4 rows of LANES words; `count` is a multiple of LANES; WIDTH lanes fit a register. */
#define DEFINE_FILL(name, WIDTH)                                                \
    static void name(uint64_t *state, uint64_t *out, size_t count) {            \
        typedef uint64_t vector __attribute__((vector_size(8 * WIDTH)));        \
        for (int lane = 0; lane < LANES; lane += WIDTH) {                       \
            vector s[4];                                                        \
            for (int row = 0; row < 4; row++)                                   \
                memcpy(&s[row], state + row * LANES + lane, sizeof(vector));    \
            for (size_t i = lane; i < count; i += LANES) {                      \
                vector sum = s[0] + s[3], shifted = s[1] << 17;                 \
                vector result = ROTATE(sum, 23) + s[0];                         \
                memcpy(out + i, &result, sizeof(vector));                       \
                s[2] ^= s[0], s[3] ^= s[1], s[1] ^= s[2], s[0] ^= s[3];         \
                s[2] ^= shifted, s[3] = ROTATE(s[3], 45);                       \
            }                                                                   \
            for (int row = 0; row < 4; row++)                                   \
                memcpy(state + row * LANES + lane, &s[row], sizeof(vector));    \
        }                                                                       \
    }

DEFINE_FILL(fill_portable, 2)

#if defined(__x86_64__)
__attribute__((target("avx2"))) DEFINE_FILL(fill_avx2, 4)
__attribute__((target("avx512f"))) DEFINE_FILL(fill_avx512, 8)

static int best_instructions(void) {
    return __builtin_cpu_supports("avx512f") ? AVX512 : __builtin_cpu_supports("avx2") ? AVX2 : PORTABLE;
}

static void fill(int instructions, uint64_t *state, uint64_t *out, size_t count) {
    (instructions == AVX512 ? fill_avx512 : instructions == AVX2 ? fill_avx2 : fill_portable)(state, out, count);
}
#else
static int best_instructions(void) { return PORTABLE; }

static void fill(int instructions, uint64_t *state, uint64_t *out, size_t count) {
    fill_portable(state, out, count);
}
#endif

/* A number below `size` from one random word; `*rest` gets 32 more uniform bits. */
static inline uint64_t below(uint64_t random, uint64_t size, uint32_t *rest) {
    *rest = (uint32_t)(random * size >> 32);
    return (uint64_t)((unsigned __int128)random * size >> 64);
}
