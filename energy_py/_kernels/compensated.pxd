# A running sum that stays accurate over millions of terms at almost the speed of a plain one:
# terms gather in `recent`, which joins the rest by Kahan's method every 64 steps.

cdef struct Sum:
    double settled
    double lost
    double recent


cdef inline Sum zero_sum() noexcept nogil:
    return Sum(0, 0, 0)


cdef inline void add(Sum* running, double term, Py_ssize_t step) noexcept nogil:
    cdef double before = running.settled, arriving
    running.recent += term
    if step & 63 == 63:
        arriving = running.recent + running.lost
        running.settled = before + arriving
        running.lost = arriving - (running.settled - before)
        running.recent = 0


cdef inline double value(const Sum* running) noexcept nogil:
    return running.settled + (running.recent + running.lost)
