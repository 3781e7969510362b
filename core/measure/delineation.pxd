from libc.stdint cimport int32_t


cdef enum:
    QRS_REACH = 44  # ticks on either side of a beat in which its QRS is sought
    QRS_TICKS = 101  # 2 * QRS_REACH + 13, for the filters
    WAVE_TICKS = 200  # the longest span in which a P or T wave is sought
    WAVE_WORDS = 226  # work space for that
    QRS_AND_P_WORDS = 126  # and where no T wave is sought, below 1 kHz

ctypedef struct Wave:  # ticks; ABSENT where not found
    int32_t on
    int32_t peak
    int32_t end
    int32_t size  # the steepest slope: |W2| for a QRS; for P in the unit of W3; for P and T with the first slope's sign


cdef void delineation_qrs(int32_t *x, Wave *qrs) noexcept nogil
cdef void delineation_p(int32_t *x, int32_t n, int32_t qrs_size, int32_t intracardiac, Wave *p) noexcept nogil
cdef void delineation_t(
    int32_t *x, int32_t n, int32_t latest, int32_t qrs_size, int32_t intracardiac, Wave *t
) noexcept nogil
