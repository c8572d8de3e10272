/* Which of the instruction sets in setup.py can run here, and what OpenMP has been told. */
#if defined(__GNUC__) && defined(__x86_64__)
#define HAS(feature) __builtin_cpu_supports(feature)
#else
#define HAS(feature) 0
#endif

static int has_avx2(void) {
    return HAS("avx2") && HAS("fma") && HAS("bmi") && HAS("bmi2") && HAS("popcnt");
}

static int has_avx512(void) {
    return has_avx2() && HAS("avx512f") && HAS("avx512dq") && HAS("avx512bw") && HAS("avx512vl");
}

#ifdef _OPENMP
#include <omp.h>
#define HAS_OPENMP 1
#else
#define HAS_OPENMP 0
#define omp_get_max_threads() 1
#endif

/* Places came with OpenMP 4.5. */
#if !defined(_OPENMP) || _OPENMP < 201511
#define omp_get_proc_bind() 0
#define omp_get_num_places() 0
#define omp_get_place_num_procs(place) 0
#define omp_get_place_proc_ids(place, ids) ((void)0)
#endif

/* Whether a child that is forked next can start threads of its own. LLVM's runtime sees to that. */
static int release_pool(void) {
#if !defined(_OPENMP) || defined(KMP_VERSION_MAJOR)
    return 1;
#elif defined(__GNUC__) && __GNUC__ >= 9
    return omp_pause_resource_all(omp_pause_soft) == 0;
#else
    return 0;
#endif
}
