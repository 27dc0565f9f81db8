"""A linear map over bits, applied to many packed rows."""

from libc.stdint cimport uint8_t, uint64_t


cdef void tabulate(
    uint64_t* table, const uint64_t[:, ::1] columns, Py_ssize_t byte, Py_ssize_t word
) noexcept nogil:
    """One word of the image of each value of one byte."""
    cdef uint64_t column
    cdef Py_ssize_t bit, i
    table[0] = 0
    for bit in range(8):
        column = columns[8 * byte + bit, word] if 8 * byte + bit < columns.shape[0] else 0
        for i in range(1 << bit):
            table[(1 << bit) + i] = table[i] ^ column


def transform(const uint8_t[:, :] rows, const uint64_t[:, ::1] columns, uint64_t[:, ::1] result):
    # Each block takes many passes, so it should stay in the second-level cache.
    cdef Py_ssize_t start = 0, block = max(2048, 2**18 // (rows.shape[1] + 8 * columns.shape[1] + 1))
    with nogil:
        while start < rows.shape[0]:
            transform_block(rows[start : start + block], columns, result[start : start + block])
            start += block


cdef void transform_block(
    const uint8_t[:, :] rows, const uint64_t[:, ::1] columns, uint64_t[:, ::1] result
) noexcept nogil:
    cdef uint64_t tables[4][256]
    cdef const uint8_t* row
    cdef uint64_t* out
    cdef Py_ssize_t word, byte, group, i, words = columns.shape[1], count = rows.shape[0]
    cdef Py_ssize_t length = (columns.shape[0] + 7) // 8, down = rows.strides[0], step = rows.strides[1]
    for word in range(words):
        out = &result[0, word]
        # Four bytes in a pass share one read and write of the result.
        for group in range(length // 4):
            for byte in range(4):
                tabulate(tables[byte], columns, 4 * group + byte, word)
            row = &rows[0, 4 * group]
            for i in range(count):
                out[i * words] ^= (
                    tables[0][row[0]] ^ tables[1][row[step]]
                    ^ tables[2][row[2 * step]] ^ tables[3][row[3 * step]]
                )
                row += down
        for byte in range(length - length % 4, length):
            tabulate(tables[0], columns, byte, word)
            row = &rows[0, byte]
            for i in range(count):
                out[i * words] ^= tables[0][row[i * down]]
