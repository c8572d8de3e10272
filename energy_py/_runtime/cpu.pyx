"""What this processor can run, and what OpenMP has been told."""

from libc.stdlib cimport free, malloc


cdef extern from "cpu.h":
    bint has_avx2()
    bint has_avx512()
    bint HAS_OPENMP
    bint release_pool()
    int omp_get_max_threads()
    int omp_get_proc_bind()
    int omp_get_num_places()
    int omp_get_place_num_procs(int place)
    void omp_get_place_proc_ids(int place, int* ids)

AVX2 = has_avx2()
AVX512 = has_avx512()
OPENMP = HAS_OPENMP


def thread_limit():
    """The calling thread's limit, which OMP_NUM_THREADS and threadpoolctl set."""
    return omp_get_max_threads()


def bound_processors():
    """Those that OpenMP binds its threads to; none if it does not bind."""
    cdef int* ids
    found = set()
    for place in range(omp_get_num_places() if omp_get_proc_bind() else 0):
        ids = <int*>malloc((omp_get_place_num_procs(place) + 1) * sizeof(int))
        if ids == NULL:
            raise MemoryError()
        omp_get_place_proc_ids(place, ids)
        found.update([ids[k] for k in range(omp_get_place_num_procs(place))])
        free(ids)
    return found


def release_threads():
    """End the threads that wait on the calling one; return whether a fork is now safe."""
    return release_pool()
