from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer


cdef inline object aligned_zeros(tuple shape, str dtype="f8"):
    """Zeros that start on a cache line, so that no vector load straddles two.

    `dtype` is a letter and the size in bytes.
    """
    cdef Py_ssize_t size = ord(dtype[1]) - ord("0")
    cdef Py_buffer view
    import numpy

    for length in shape:
        size *= <Py_ssize_t>length
    block = numpy.zeros(size + 64, "u1")
    PyObject_GetBuffer(block, &view, PyBUF_SIMPLE)
    cdef size_t offset = -<size_t>view.buf & 63
    PyBuffer_Release(&view)
    return numpy.ndarray(shape, dtype, block, offset)
