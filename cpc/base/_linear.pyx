"""A linear map over bits, applied to many packed rows."""

from libc.stdint cimport uint8_t, uint64_t


def transform(const uint8_t[:, :] rows, const uint64_t[:, ::1] columns, uint64_t[:, ::1] result):
    cdef uint64_t table[256]
    cdef uint64_t column
    cdef Py_ssize_t word, byte, bit, i, width = columns.shape[0]
    with nogil:
        for word in range(columns.shape[1]):
            for byte in range((width + 7) // 8):
                table[0] = 0
                for bit in range(8):
                    column = columns[8 * byte + bit, word] if 8 * byte + bit < width else 0
                    for i in range(1 << bit):
                        table[(1 << bit) + i] = table[i] ^ column
                for i in range(rows.shape[0]):
                    result[i, word] ^= table[rows[i, byte]]
